//! Trees as an outline, an s-expression and JSON.

use super::{Node, Tree, Visit, Walk};
use crate::text::push_quoted;
use std::fmt::{self, Write};

/// Deeper lines of an outline show their depth as a number, so that its size stays linear.
const DEEPEST_INDENT: usize = 100;

/// Calls `show` with each visit, and for an entering whether the node has no children.
fn write(
    root: Node,
    f: &mut fmt::Formatter,
    mut show: impl FnMut(&mut String, Visit, bool) -> fmt::Result,
) -> fmt::Result {
    let (mut walk, mut out) = (Walk::of(root).peekable(), String::new());
    while let Some(visit) = walk.next() {
        let is_leaf =
            matches!(visit, Visit::Enter(_)) && walk.next_if(|next| matches!(next, Visit::Leave(_))).is_some();
        show(&mut out, visit, is_leaf)?;
        if out.len() > 1 << 15 {
            f.write_str(&out)?;
            out.clear();
        }
    }
    f.write_str(&out)
}

impl<'t> Node<'t> {
    /// As [`Tree::sexp`], for it and the nodes under it.
    pub fn sexp(self) -> impl fmt::Display + 't {
        fmt::from_fn(move |f| {
            let mut gap = "";
            write(self, f, |out, visit, is_leaf| {
                let Visit::Enter(node) = visit else { return out.write_char(')') };
                out.push_str(std::mem::replace(&mut gap, " "));
                out.extend(node.capture().into_iter().flat_map(|name| [name, ":"]));
                out.extend(node.head().into_iter().flat_map(|head| ["(", head]));
                if is_leaf {
                    out.extend(node.head().map(|_| " "));
                    push_quoted(node.text(), out);
                    out.extend(node.head().map(|_| ")"));
                }
                Ok(())
            })
        })
    }
}

impl Tree {
    /// An indented outline for people, with a line end after each node.
    pub fn outline(&self) -> impl fmt::Display + '_ {
        fmt::from_fn(|f| {
            let mut depth = 0;
            write(self.root(), f, |out, visit, is_leaf| {
                let Visit::Enter(node) = visit else {
                    depth -= 1;
                    return Ok(());
                };
                out.extend(std::iter::repeat_n("  ", depth.min(DEEPEST_INDENT)));
                if depth > DEEPEST_INDENT {
                    write!(out, "[{depth}] ")?;
                }
                out.extend(node.capture().into_iter().flat_map(|name| [name, ": "]));
                out.extend(node.head());
                if is_leaf {
                    out.extend(node.head().map(|_| " "));
                    push_quoted(node.text(), out);
                }
                depth += usize::from(!is_leaf);
                out.write_char('\n')
            })
        })
    }

    /// One line, such as `(add l:(number "1") op:"+" r:(number "2"))`.
    pub fn sexp(&self) -> impl fmt::Display + '_ {
        self.root().sexp()
    }

    /// One line of JSON.
    pub fn json(&self) -> impl fmt::Display + '_ {
        fmt::from_fn(|f| {
            let mut is_first = true;
            write(self.root(), f, |out, visit, is_leaf| {
                let Visit::Enter(node) = visit else {
                    is_first = false;
                    return out.write_str("]}");
                };
                out.push_str(if std::mem::replace(&mut is_first, !is_leaf) { "{" } else { ",{" });
                for (key, name) in [("rule", node.rule()), ("label", node.label()), ("capture", node.capture())] {
                    if let Some(name) = name {
                        write!(out, "\"{key}\":")?;
                        push_quoted(name, out);
                        out.push(',');
                    }
                }
                let (range, (line, column)) = (node.range(), self.source().line_and_column(node.range().start));
                write!(out, "\"start\":{},\"end\":{},\"line\":{line},\"column\":{column},", range.start, range.end)?;
                if !is_leaf {
                    return out.write_str("\"children\":[");
                }
                out.push_str("\"text\":");
                push_quoted(node.text(), out);
                out.write_char('}')
            })
        })
    }
}

impl fmt::Debug for Tree {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.sexp())
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {:?}", self.head().unwrap_or("text"), self.range())
    }
}
