//! Finds where Rhai ends that stands in a rule or a template. Rhai's own lexer says what is a string or a comment.

use rhai::{InputStream, Position, Token, TokenizeState, get_next_token};

struct Stream<'a> {
    text: &'a str,
    at: usize,
}

impl InputStream for Stream<'_> {
    fn unget(&mut self, last: char) {
        self.at -= last.len_utf8();
    }

    fn get_next(&mut self) -> Option<char> {
        self.peek_next().inspect(|next| self.at += next.len_utf8())
    }

    fn peek_next(&mut self) -> Option<char> {
        self.text.get(self.at..)?.chars().next()
    }
}

/// The length of the Rhai that `text` starts with, up to the `}` that closes it.
pub(crate) fn code_length(text: &str) -> Option<usize> {
    let (mut stream, mut state) = (Stream { text, at: 0 }, TokenizeState::default());
    // For each open brace: it is that of `${` in a string, which goes on after it.
    let (mut open, mut is_in_string) = (Vec::new(), false);
    let mut after_mistake = None;
    loop {
        // In a string that is never closed, the lexer would never say that the text is over.
        let is_over = stream.at == text.len();
        let token =
            if is_over { Token::EOF } else { get_next_token(&mut stream, &mut state, &mut { Position::START }).0 };
        match token {
            Token::LeftBrace | Token::MapStart => open.push(is_in_string),
            Token::RightBrace => match open.pop() {
                Some(true) => state.is_within_text_terminated_by = Some("`".into()),
                Some(false) => {}
                None => return Some(stream.at - 1),
            },
            Token::LexError(_) => _ = after_mistake.get_or_insert(stream.at),
            // The lexer has lost its way in a bad string. Any end will do for that to be reported.
            Token::EOF => return after_mistake.and_then(|at| Some(at + text.get(at..)?.find('}')?)),
            _ => {}
        }
        is_in_string = matches!(token, Token::InterpolatedString(_));
    }
}
