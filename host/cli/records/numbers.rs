//! Which cells of a table are plainly numbers.

/// The marks that may stand before a fraction in one file.
#[derive(Clone, Copy)]
pub(super) struct Decimals {
    point: Trust,
    comma: Trust,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Trust {
    Never,
    /// Not before three digits, where it may as well part thousands.
    WhereClear,
    Always,
}

pub(super) enum Number {
    Integer(i64),
    Float(f64),
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// `007` is a code, and would lose its zeros.
fn is_whole(text: &str) -> bool {
    is_digits(text) && (text == "0" || !text.starts_with('0'))
}

fn is_grouped(text: &str, mark: char) -> bool {
    let Some((first, rest)) = text.split_once(mark) else { return false };
    is_whole(first)
        && first != "0"
        && first.len() <= 3
        && rest.split(mark).all(|group| group.len() == 3 && is_digits(group))
}

/// A number without what some locales write in one: a true minus sign, and no-break spaces between thousands.
fn in_ascii(cell: &str) -> Option<String> {
    let (sign, size) = cell.strip_prefix(['-', '\u{2212}']).map_or(("", cell), |size| ("-", size));
    size.starts_with(|c: char| c.is_ascii_digit()).then_some(())?;
    let (whole, rest) = size.split_at(size.find(['.', ',']).unwrap_or(size.len()));
    let space = ['\u{A0}', '\u{202F}'].into_iter().find(|&space| is_grouped(whole, space));
    Some(format!("{sign}{}{rest}", whole.replace(space.as_slice(), ""))).filter(|text| text.is_ascii())
}

impl Decimals {
    /// By the delimiter, and by what some cells show.
    pub fn of<'c>(delimiter: u8, cells: impl Iterator<Item = &'c str> + Clone) -> Self {
        let shows = |only: Self| cells.clone().any(|cell| matches!(only.read(cell), Some(Number::Float(_))));
        let has_points = shows(Self { point: Trust::WhereClear, comma: Trust::Never });
        let has_commas = delimiter != b',' && shows(Self { point: Trust::Never, comma: Trust::WhereClear });
        let (point, comma) = match (has_points, has_commas) {
            (true, true) if delimiter == b';' => (Trust::WhereClear, Trust::WhereClear),
            (true, false) if delimiter == b';' => (Trust::Always, Trust::WhereClear),
            (false, _) if delimiter == b';' || has_commas => (Trust::WhereClear, Trust::Always),
            _ => (Trust::Always, Trust::Never),
        };
        Self { point, comma }
    }

    pub fn read(self, cell: &str) -> Option<Number> {
        let cell = cell.trim_ascii();
        if !cell.is_ascii() {
            return self.read(&in_ascii(cell)?);
        }
        let (sign, size) = cell.strip_prefix('-').map_or(("", cell), |size| ("-", size));
        if is_digits(size) {
            // One that no integer can hold would lose digits too.
            return cell.parse().ok().filter(|_| is_whole(size)).map(Number::Integer);
        }
        let (size, exponent) = size.split_once(['e', 'E']).unwrap_or((size, "+0"));
        let is_signed = exponent.starts_with(['+', '-']);
        is_digits(&exponent[usize::from(is_signed)..]).then_some(())?;
        let (whole, fraction) = match size.rfind(['.', ',']) {
            // `12E3` is more likely a code.
            None => Some((size.to_owned(), "0")).filter(|_| is_signed && is_whole(size))?,
            Some(at) => {
                let (mark, other, trust) =
                    if size[at..].starts_with('.') { ('.', ',', self.point) } else { (',', '.', self.comma) };
                let (whole, fraction) = (&size[..at], &size[at + 1..]);
                let is_trusted = trust == Trust::Always || trust == Trust::WhereClear && !is_grouped(size, mark);
                let is_plain = is_whole(whole) || whole.is_empty() || is_grouped(whole, other);
                (is_trusted && is_plain && is_digits(fraction)).then(|| (whole.replace(other, ""), fraction))?
            }
        };
        format!("{sign}{whole}.{fraction}e{exponent}").parse().ok().filter(|it: &f64| it.is_finite()).map(Number::Float)
    }
}
