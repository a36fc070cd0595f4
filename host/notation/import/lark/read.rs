//! The syntax of one `.lark` file.

use super::pattern::Pattern;
use crate::grammar::definition::Name;
use crate::notation::import::scanner::Scanner;
use crate::text::{Error, Place, Result, Source};

#[derive(Clone, Debug)]
pub(super) struct Item {
    pub form: ItemForm,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(super) enum ItemForm {
    Pattern(Pattern),
    /// A rule, a terminal or a parameter. With arguments, a template.
    Name(String, Vec<Item>),
    Sequence(Vec<Item>),
    Choice(Vec<Item>),
    Repeat(Box<Item>, u32, Option<u32>),
}

/// A rule or a terminal.
#[derive(Clone, Debug)]
pub(super) struct Symbol {
    pub name: Name,
    pub is_terminal: bool,
    pub parameters: Vec<String>,
    pub priority: i32,
    /// `!rule`
    pub keeps_tokens: bool,
    /// Each with its alias. None if it is only declared.
    pub alternatives: Vec<(Item, Option<String>)>,
}

pub(super) enum Statement {
    Define(Symbol),
    Override(Symbol),
    Extend(Symbol),
    Ignore(Item),
    Import(Import),
}

pub(super) struct Import {
    pub path: Vec<String>,
    pub is_relative: bool,
    /// Each with the name that it gets here.
    pub names: Vec<(Name, String)>,
}

pub(super) fn is_terminal(name: &str) -> bool {
    name.trim_start_matches('_').starts_with(|c: char| c.is_ascii_uppercase())
}

impl Item {
    pub fn edit(&mut self, editor: &mut impl FnMut(&mut Item)) {
        match &mut self.form {
            ItemForm::Name(_, items) | ItemForm::Sequence(items) | ItemForm::Choice(items) => {
                items.iter_mut().for_each(|item| item.edit(editor))
            }
            ItemForm::Repeat(item, ..) => item.edit(editor),
            ItemForm::Pattern(_) => {}
        }
        editor(self);
    }
}

impl Symbol {
    pub fn new(name: Name, is_terminal: bool, alternatives: Vec<(Item, Option<String>)>) -> Self {
        Self { name, is_terminal, parameters: vec![], priority: 0, keeps_tokens: false, alternatives }
    }
}

pub(super) fn statements(source: &Source) -> Result<Vec<Statement>> {
    let (mut reader, mut statements) = (Reader { scanner: Scanner::new(source), end: 0 }, Vec::new());
    loop {
        reader.blank_lines();
        if reader.scanner.peek().is_none() {
            return Ok(statements);
        }
        reader.statement(&mut statements)?;
        if reader.scanner.peek().is_some_and(|c| c != '\n') {
            return Err(reader.scanner.expected("`|` or the end of the line"));
        }
    }
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    /// Where the last thing that was read ends, before the blanks after it.
    end: usize,
}

impl Reader<'_> {
    /// Passes over blanks and comments, and a line end only after a backslash or before a comment.
    fn blanks(&mut self) {
        self.end = self.scanner.at;
        loop {
            self.scanner.take_while(|c| c == ' ' || c == '\t' || c == '\r');
            let rest = self.scanner.rest();
            let joined =
                rest.strip_prefix('\\').and_then(|rest| rest.trim_start_matches([' ', '\r']).strip_prefix('\n'));
            let comment = Some(rest.trim_start()).filter(|it| it.starts_with("//") || it.starts_with('#'));
            let Some(after) = joined.or(comment.map(|it| &it[it.find('\n').unwrap_or(it.len())..])) else { return };
            self.scanner.at += rest.len() - after.len();
        }
    }

    fn blank_lines(&mut self) {
        self.blanks();
        self.scanner.take_while(char::is_whitespace);
    }

    fn eat(&mut self, sign: &str) -> bool {
        let is_there = self.scanner.eat(sign);
        is_there.then(|| self.blanks());
        is_there
    }

    fn expect(&mut self, sign: &str) -> Result<()> {
        if self.eat(sign) { Ok(()) } else { Err(self.scanner.expected(&format!("`{sign}`"))) }
    }

    fn since(&self, start: usize, form: ItemForm) -> Item {
        Item { form, place: Place { end: self.end.max(start), ..self.scanner.place_since(start) } }
    }

    /// A rule's name has no capital letter, and a terminal's no small one.
    fn name(&mut self, wanted: &str) -> Result<Name> {
        let (start, rest) = (self.scanner.at, self.scanner.rest());
        let Some(first) = rest.strip_prefix('_').unwrap_or(rest).chars().next().filter(char::is_ascii_alphabetic)
        else {
            return Err(self.scanner.expected(wanted));
        };
        let text = self.scanner.take_while(|c| c.is_ascii_alphanumeric() || c == '_');
        if text.contains(|c: char| c.is_ascii_alphabetic() && c.is_uppercase() != first.is_uppercase()) {
            let message = "the name of a rule is all in small letters, and that of a terminal all in capitals";
            return Err(self.scanner.error_since(start, message));
        }
        let name = Name { text: text.into(), place: self.scanner.place_since(start) };
        self.blanks();
        Ok(name)
    }

    fn number<T: std::str::FromStr>(&mut self) -> Result<T> {
        let start = self.scanner.at;
        self.scanner.eat_any("+-");
        if self.scanner.take_while(|c| c.is_ascii_digit()).is_empty() {
            return Err(self.scanner.expected("a number"));
        }
        let number =
            self.scanner.passed()[start..].parse().map_err(|_| self.scanner.error_since(start, "this is out of range"));
        self.blanks();
        number
    }

    fn list<T>(&mut self, close: &str, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.scanner.open()?;
        self.blanks();
        let mut items = vec![read(self)?];
        while self.eat(",") {
            items.push(read(self)?);
        }
        self.scanner.close(close, &format!("`,` or `{close}`"))?;
        self.blanks();
        Ok(items)
    }

    fn sees(&self, sign: &str) -> bool {
        self.scanner.rest().starts_with(sign)
    }

    fn statement(&mut self, statements: &mut Vec<Statement>) -> Result<()> {
        let start = self.scanner.at;
        let statement = match () {
            _ if self.eat("%ignore") => Statement::Ignore(self.choice()?),
            _ if self.eat("%import") => Statement::Import(self.import()?),
            _ if self.eat("%override") => Statement::Override(self.symbol()?),
            _ if self.eat("%extend") => Statement::Extend(self.symbol()?),
            _ if self.eat("%declare") => loop {
                let name = self.name("a name")?;
                let declared = Statement::Define(Symbol::new(name.clone(), is_terminal(&name.text), vec![]));
                if self.scanner.peek().is_none_or(|c| c == '\n') {
                    break declared;
                }
                statements.push(declared);
            },
            _ if self.scanner.eat("%") => {
                self.scanner.take_while(char::is_alphabetic);
                let message = "a directive is %ignore, %import, %declare, %override or %extend";
                return Err(self.scanner.error_since(start, message));
            }
            _ => Statement::Define(self.symbol()?),
        };
        statements.push(statement);
        Ok(())
    }

    fn import(&mut self) -> Result<Import> {
        let (start, is_relative) = (self.scanner.at, self.eat("."));
        let mut path = vec![self.name("the name of a grammar")?];
        while self.eat(".") {
            path.push(self.name("a name")?);
        }
        let names = match self.sees("(") {
            true => self.list(")", |this| this.name("a name").map(|name| (name.clone(), name.text)))?,
            false => {
                let name = path.pop().filter(|_| !path.is_empty());
                let name =
                    name.ok_or_else(|| self.scanner.error_since(start, "this names a grammar, but nothing in it"))?;
                vec![(name.clone(), if self.eat("->") { self.name("a name")? } else { name }.text)]
            }
        };
        Ok(Import { path: path.into_iter().map(|part| part.text).collect(), is_relative, names })
    }

    fn symbol(&mut self) -> Result<Symbol> {
        let modifiers = self.scanner.take_while(|c| c == '?' || c == '!');
        let name = self.name("the name of a rule or terminal, or a directive")?;
        let mut symbol = Symbol::new(name.clone(), is_terminal(&name.text), vec![]);
        symbol.keeps_tokens = modifiers.contains('!');
        if self.sees("{") && !symbol.is_terminal {
            symbol.parameters = self.list("}", |this| this.name("a parameter").map(|name| name.text))?;
        }
        symbol.priority = if self.eat(".") { self.number()? } else { 0 };
        self.expect(":")?;
        while symbol.alternatives.is_empty() || self.eat_bar() {
            let item = self.sequence()?;
            let alias = self.eat("->").then(|| self.name("an alias")).transpose()?;
            if let Some(alias) = alias.as_ref().filter(|_| symbol.is_terminal || name.text.starts_with('_')) {
                return Err(Error::setup_at(alias.place.clone(), "only a rule that leaves a node can have an alias"));
            }
            symbol.alternatives.push((item, alias.map(|alias| alias.text)));
        }
        Ok(symbol)
    }

    /// A bar may begin the next line.
    fn eat_bar(&mut self) -> bool {
        let rest = self.scanner.rest();
        let is_there = rest.trim_start().starts_with('|');
        self.scanner.at += if is_there { rest.len() - rest.trim_start().len() } else { 0 };
        is_there && self.eat("|")
    }

    fn choice(&mut self) -> Result<Item> {
        let (start, mut items) = (self.scanner.at, vec![self.sequence()?]);
        while self.eat_bar() {
            items.push(self.sequence()?);
        }
        Ok(if items.len() == 1 { items.remove(0) } else { self.since(start, ItemForm::Choice(items)) })
    }

    fn sequence(&mut self) -> Result<Item> {
        let (start, mut items) = (self.scanner.at, Vec::new());
        while self.scanner.peek().is_some_and(|c| !"|)]\n".contains(c)) && !self.sees("->") {
            items.push(self.repeated()?);
        }
        Ok(if items.len() == 1 { items.remove(0) } else { self.since(start, ItemForm::Sequence(items)) })
    }

    fn repeated(&mut self) -> Result<Item> {
        let (start, item) = (self.scanner.at, self.atom()?);
        let (min, max) = match () {
            _ if self.eat("?") => (0, Some(1)),
            _ if self.eat("*") => (0, None),
            _ if self.eat("+") => (1, None),
            _ if self.eat("~") => {
                let min = self.number()?;
                (min, Some(if self.eat("..") { self.number()? } else { min }))
            }
            _ => return Ok(item),
        };
        if max.is_some_and(|max| max < min) {
            return Err(self.scanner.error_since(start, "the second count is less than the first"));
        }
        Ok(self.since(start, ItemForm::Repeat(Box::new(item), min, max)))
    }

    fn atom(&mut self) -> Result<Item> {
        let (start, is_maybe) = (self.scanner.at, self.sees("["));
        if !is_maybe && !self.sees("(") {
            return self.value();
        }
        self.scanner.open()?;
        self.blanks();
        let (item, close) = (self.choice()?, if is_maybe { "]" } else { ")" });
        self.scanner.close(close, &format!("`|` or `{close}`"))?;
        self.blanks();
        Ok(if is_maybe { self.since(start, ItemForm::Repeat(Box::new(item), 0, Some(1))) } else { item })
    }

    fn value(&mut self) -> Result<Item> {
        let start = self.scanner.at;
        let form = if self.sees("\"") || self.sees("/") {
            let mut pattern = Pattern::read(&mut self.scanner)?;
            self.blanks();
            if self.eat("..") {
                let range = Pattern::range(&pattern, &Pattern::read(&mut self.scanner)?);
                pattern = range
                    .ok_or_else(|| self.scanner.error_since(start, "a range goes from one character up to another"))?;
                self.blanks();
            }
            ItemForm::Pattern(pattern)
        } else {
            let name = self.name("something to match")?.text;
            ItemForm::Name(name, if self.sees("{") { self.list("}", Self::value)? } else { vec![] })
        };
        Ok(self.since(start, form))
    }
}
