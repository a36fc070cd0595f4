//! Text with `${…}` in it.

use super::code::{Code, Mode, Scripts};
use super::ir::Expr;
use super::value::Value;
use crate::grammar::code_length;
use crate::text::{Error, Result, Snippet};

/// `C` is the code in it: as written, or compiled.
pub(crate) struct Template<C = Code> {
    pub pieces: Vec<TemplatePiece<C>>,
}

pub(crate) enum TemplatePiece<C = Code> {
    Text(String),
    Code(C),
}

impl Template<Snippet> {
    pub fn read(snippet: &Snippet) -> Result<Self> {
        let (text, mut at, mut pieces) = (snippet.text(), 0, Vec::new());
        while let Some(open) = text[at..].find("${").map(|found| at + found) {
            if text[at..open].ends_with('$') {
                pieces.push(TemplatePiece::Text(format!("{}{{", &text[at..open])));
                at = open + 2;
                continue;
            }
            pieces.push(TemplatePiece::Text(text[at..open].into()));
            let Some(length) = code_length(&text[open + 2..]) else {
                return Err(Error::setup_at(snippet.place(open..open + 2), "this `${` has no closing `}`")
                    .with_help("a plain `${` is written `$${`"));
            };
            pieces.push(TemplatePiece::Code(snippet.slice(open + 2..open + 2 + length)));
            at = open + 3 + length;
        }
        pieces.push(TemplatePiece::Text(text[at..].into()));
        pieces.retain(|piece| !matches!(piece, TemplatePiece::Text(text) if text.is_empty()));
        Ok(Self { pieces })
    }

    /// The code in a template; none if it cannot be read.
    pub fn codes_in(snippet: &Snippet) -> Vec<Snippet> {
        Self::read(snippet).iter().flat_map(Self::codes).cloned().collect()
    }
}

impl<C> Template<C> {
    pub fn codes(&self) -> impl Iterator<Item = &C> {
        self.pieces.iter().filter_map(|piece| if let TemplatePiece::Code(code) = piece { Some(code) } else { None })
    }
}

impl Scripts {
    /// What one `${…}` does to a variable, the later ones see.
    pub fn compile_template(&self, text: &Snippet, names: &[&str]) -> Result<Template> {
        let compile = |piece| match piece {
            TemplatePiece::Text(text) => Ok(TemplatePiece::Text(text)),
            TemplatePiece::Code(code) => self.compile(&code, names, Mode::Template).map(TemplatePiece::Code),
        };
        Ok(Template { pieces: Template::read(text)?.pieces.into_iter().map(compile).collect::<Result<_>>()? })
    }
}

/// Code that only puts a capture in, which then need not be copied.
#[derive(Default)]
pub(crate) struct Splice<'a> {
    pub separator: &'a str,
    pub indentation: Option<&'a str>,
}

impl Code {
    /// If it is just `x` or `join(x, "…")` for its one input, perhaps inside `indent(…, "…")`.
    pub fn splice(&self) -> Option<Splice<'_>> {
        let Expr::Return(block, _) = &self.body.expr else { return None };
        let Expr::Block(statements) = &**block else { return None };
        let ([whole], [_]) = (&statements[..], &self.inputs[..]) else { return None };
        let (inner, indentation) = self.call_with_text("indent", whole).map_or((whole, None), |it| (it.0, Some(it.1)));
        let (inner, separator) = self.call_with_text("join", inner).unwrap_or((inner, ""));
        let is_one_line = indentation.is_none_or(|prefix| !prefix.contains(['\n', '\r']));
        (matches!(inner, Expr::Variable(..)) && is_one_line).then_some(Splice { separator, indentation })
    }

    /// The arguments, if `expr` calls this built-in with a string as the second of two.
    fn call_with_text<'a>(&self, name: &str, expr: &'a Expr) -> Option<(&'a Expr, &'a str)> {
        let Expr::Call(call, arguments, _) = expr else { return None };
        let [first, Expr::Constant(Value::Str(text))] = &arguments[..] else { return None };
        self.library.site(call).is_built_in(name).then_some((first, text))
    }
}
