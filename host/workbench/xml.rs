//! Trees as XML: an element for each node, or the serialisation that Invisible XML 1.0 defines.

use crate::api::{Notation, Session};
use crate::grammar::CharSet;
use crate::grammar::definition::Definition;
use crate::grammar::shape::{DATA, ShapeForm};
use crate::grammar::syntax::Mark;
use crate::text::{Diagnostic, Error, ErrorKind, Place, Result, escape_xml, escape_xml_content, is_forbidden_in_xml};
use crate::tree::{Syntax, Tree, Visit, Walk};
use std::sync::LazyLock;

const IXML_NAMESPACE: &str = "http://invisiblexml.org/NS";

static NAME_START: LazyLock<CharSet> = LazyLock::new(|| {
    let pattern = r"[A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\u02FF\u0370-\u037D\u037F-\u1FFF\u200C\u200D\u2070-\u218F";
    CharSet::named(&format!(r"{pattern}\u2C00-\u2FEF\u3001-\uD7FF\uF900-\uFDCF\uFDF0-\uFFFD\u{{10000}}-\u{{EFFFF}}]"))
        .unwrap_or_default()
});

fn fits_name(at: usize, c: char) -> bool {
    NAME_START.contains(c) || (at > 0 && matches!(c, '-' | '.' | '0'..='9' | '·' | '\u{300}'..='\u{36F}' | '‿' | '⁀'))
}

fn unwritable(why: String, code: Option<&str>, place: Place) -> Error {
    let code = code.map(|code| format!(" (ixml error {code})")).unwrap_or_default();
    Diagnostic::error(format!("the tree cannot be written as XML: {why}{code}")).at(place).of(ErrorKind::Input)
}

/// The first character that no XML document can hold, as a complaint with its range in `text`.
fn forbidden(text: &str) -> Option<(String, std::ops::Range<usize>)> {
    let (at, c) = text.char_indices().find(|&(_, c)| is_forbidden_in_xml(c))?;
    Some((format!("it holds the character U+{:04X}", u32::from(c)), at..at + c.len_utf8()))
}

fn checked_input<'a>(syntax: &Syntax<'a>, start: usize, end: usize, code: Option<&str>) -> Result<&'a str> {
    let text = &syntax.source.text()[start..end];
    forbidden(text)
        .map_or(Ok(text), |(why, at)| Err(unwritable(why, code, syntax.source.place(start + at.start..start + at.end))))
}

fn attribute(name: &str, value: &str) -> String {
    format!(" {name}=\"{}\"", escape_xml(value))
}

impl Session {
    /// A tree of `notation` as XML. For a grammar in Invisible XML this is the serialisation that the standard
    /// defines, which also says whether the text is ambiguous; for any other, there is an element for each node.
    pub fn xml(&mut self, notation: &Notation, tree: &Tree) -> Result<String> {
        let definition = &notation.0.drafts[0].definition;
        if !definition.has_marks {
            return elements(tree);
        }
        let is_ambiguous = tree.errors().is_none()
            && self.read(notation, tree.source().clone(), |mut reading| reading.is_ambiguous())?;
        serialise(tree, &state(definition, is_ambiguous.then_some("ambiguous")))
    }
}

impl Notation {
    /// For a grammar in Invisible XML, the document that the standard asks for when a text is refused.
    pub fn xml_of_failure(&self, error: &Error) -> Option<String> {
        let definition = &self.0.drafts[0].definition;
        let why = error.diagnostics.first().filter(|_| definition.has_marks && error.kind() == ErrorKind::Input)?;
        let position = why.place().into_iter().flat_map(|place| [("line", place.line()), ("column", place.column())]);
        let position: String = position.map(|(name, number)| attribute(name, &number.to_string())).collect();
        let message = escape_xml_content(&why.message);
        Some(format!("<failure{}{position}>{message}</failure>", state(definition, Some("failed"))))
    }
}

/// The attributes that give the root its `ixml:state`, if it has any.
fn state(definition: &Definition, outcome: Option<&str>) -> String {
    let words: Vec<&str> = outcome.into_iter().chain(definition.ixml_state.as_deref()).collect();
    if words.is_empty() {
        return String::new();
    }
    [attribute("xmlns:ixml", IXML_NAMESPACE), attribute("ixml:state", &words.join(" "))].concat()
}

/// Each element is named by its node's head. A captured piece with no node in it is a `text` element.
fn elements(tree: &Tree) -> Result<String> {
    let (mut out, mut is_leaf) = (String::new(), false);
    for visit in Walk::of(tree.root()) {
        let (Visit::Enter(node) | Visit::Leave(node)) = visit;
        let name = node.head().unwrap_or("text").char_indices().map(|(at, c)| if fits_name(at, c) { c } else { '_' });
        let name: String = name.collect();
        if let Visit::Enter(_) = visit {
            let attributes = [("rule", node.rule().filter(|&rule| rule != name)), ("capture", node.capture())];
            let attributes: String =
                attributes.into_iter().filter_map(|(key, value)| Some(attribute(key, value?))).collect();
            out.extend(["<", &name, &attributes, ">"]);
        } else {
            if is_leaf {
                out += &escape_xml_content(checked_input(&node.syntax, node.range().start, node.range().end, None)?);
            }
            out.extend(["</", &name, ">"]);
        }
        is_leaf = matches!(visit, Visit::Enter(_));
    }
    Ok(out)
}

/// `state` holds attributes for the root.
fn serialise(tree: &Tree, state: &str) -> Result<String> {
    let syntax = tree.syntax();
    let (body, tags, open) = Default::default();
    let mut writer = Serialiser { syntax, copied: 0, body, tags, open, value: None };
    let mut tasks = vec![Task::Enter(syntax.root(), None)];
    while let Some(task) = tasks.pop() {
        match task {
            Task::Enter(index, mark) => writer.enter(index, mark, &mut tasks)?,
            Task::EndElement(index, name) => writer.end_element(index, name)?,
            Task::EndAttribute(index, name) => writer.end_attribute(index, name)?,
        }
    }
    writer.copy_to(syntax.entries[syntax.root()].end)?;
    let Some((_, root)) = writer.tags.first_mut() else {
        return Err(unwritable("it has no element".into(), Some("D06"), syntax.place(syntax.root())));
    };
    root.insert_str(0, state);
    let (mut out, mut copied) = (String::new(), 0);
    for (at, attributes) in writer.tags.iter().filter(|(_, attributes)| !attributes.is_empty()) {
        out.extend([&writer.body[copied..*at], attributes]);
        copied = *at;
    }
    Ok(out + &writer.body[copied..])
}

enum Task<'a> {
    /// An entry, and the mark of the call that made it.
    Enter(usize, Option<&'a Mark>),
    EndElement(usize, &'a str),
    EndAttribute(usize, &'a str),
}

struct Serialiser<'a> {
    syntax: Syntax<'a>,
    /// The input up to here is written or left out.
    copied: u32,
    /// The document without attributes, since these can turn up after an element's content.
    body: String,
    /// For each element, where its attributes go in the body, and their text.
    tags: Vec<(usize, String)>,
    /// The elements not yet ended, each with its place among the tags and the names of its attributes.
    open: Vec<(usize, Vec<&'a str>)>,
    /// That of the attribute not yet ended. Inside one, only text counts.
    value: Option<String>,
}

impl<'a> Serialiser<'a> {
    fn error(&self, index: usize, code: &str, why: String) -> Error {
        unwritable(why, Some(code), self.syntax.place(index))
    }

    fn write(&mut self, text: &str, end: u32) -> Result<()> {
        match &mut self.value {
            Some(value) => *value += text,
            None if !self.open.is_empty() => self.body += &escape_xml_content(text),
            None if text.trim_matches([' ', '\t', '\n', '\r']).is_empty() => {}
            None => {
                let place = self.syntax.source.place(self.copied as usize..end as usize);
                return Err(unwritable("it has text outside any element".into(), Some("D06"), place));
            }
        }
        self.copied = end;
        Ok(())
    }

    fn copy_to(&mut self, end: u32) -> Result<()> {
        if end <= self.copied {
            return Ok(());
        }
        self.write(checked_input(&self.syntax, self.copied as usize, end as usize, Some("D04"))?, end)
    }

    fn enter(&mut self, index: usize, mark: Option<&'a Mark>, tasks: &mut Vec<Task<'a>>) -> Result<()> {
        let entry = self.syntax.entries[index];
        if entry.kind == DATA {
            return Ok(());
        }
        self.copy_to(entry.start)?;
        let mut inner_mark = mark;
        match &self.syntax.shape(index).form {
            ShapeForm::Marked(Mark::Insert(text)) => match forbidden(text) {
                Some((why, _)) => return Err(self.error(index, "D04", why)),
                None => self.write(text, self.copied)?,
            },
            ShapeForm::Marked(_) if entry.size == 1 => self.copied = entry.end,
            ShapeForm::Marked(mark) => inner_mark = Some(mark),
            ShapeForm::Node(node) => {
                inner_mark = None;
                let mark = mark.unwrap_or(if node.hidden { &Mark::Hidden } else { &node.mark });
                if self.value.is_none() && *mark != Mark::Hidden {
                    tasks.push(self.begin(index, node.label.as_ref().unwrap_or(&node.rule), mark)?);
                }
            }
            _ => {}
        }
        tasks.extend(self.syntax.children_backwards(index).map(|child| Task::Enter(child, inner_mark)));
        Ok(())
    }

    /// Gives the task that ends what it begins.
    fn begin(&mut self, index: usize, name: &'a str, mark: &Mark) -> Result<Task<'a>> {
        if !name.char_indices().all(|(at, c)| fits_name(at, c)) {
            return Err(self.error(index, "D03", format!("`{name}` is not an XML name")));
        }
        if *mark == Mark::Attribute {
            self.value = Some(String::new());
            return Ok(Task::EndAttribute(index, name));
        }
        if self.open.is_empty() && !self.tags.is_empty() {
            return Err(self.error(index, "D06", format!("`{name}` would be a second root")));
        }
        self.body.extend(["<", name, ">"]);
        self.open.push((self.tags.len(), vec![]));
        self.tags.push((self.body.len() - 1, String::new()));
        Ok(Task::EndElement(index, name))
    }

    fn end_element(&mut self, index: usize, name: &str) -> Result<()> {
        self.copy_to(self.syntax.entries[index].end)?;
        match self.open.pop().map(|(tag, _)| self.tags[tag].0) {
            Some(at) if at + 1 == self.body.len() => self.body.insert(at, '/'),
            _ => self.body.extend(["</", name, ">"]),
        }
        Ok(())
    }

    fn end_attribute(&mut self, index: usize, name: &'a str) -> Result<()> {
        self.copy_to(self.syntax.entries[index].end)?;
        let (code, why) = match self.open.last_mut() {
            None => ("D05", format!("the attribute `{name}` has no element")),
            Some(_) if name == "xmlns" => ("D07", "an attribute cannot be named `xmlns`".into()),
            Some((_, names)) if names.contains(&name) => {
                ("D02", format!("one element has the attribute `{name}` twice"))
            }
            Some((tag, names)) => {
                names.push(name);
                self.tags[*tag].1 += &attribute(name, &self.value.take().unwrap_or_default());
                return Ok(());
            }
        };
        Err(self.error(index, code, why))
    }
}
