//! Random Rhai. Most of it is well typed, so that it gets somewhere; some is not, so that it meets errors.

use fastrand::Rng;

#[derive(Clone, Copy, PartialEq)]
enum Type {
    Int,
    Float,
    Bool,
    Text,
    List,
    Map,
}

use Type::*;

/// What each program is given.
pub const INPUTS: [(&str, &str); 6] =
    [("n", "3"), ("x", "2.5"), ("b", "true"), ("t", r#""aé b""#), ("l", "[3, 1, 2]"), ("m", "#{ k: 1, l: [4, 5] }")];
const TYPES: [Type; 6] = [Int, Float, Bool, Text, List, Map];

const FUNCTIONS: &str = "
    fn twice(v) { v + v }
    fn sign(v) { if v < 0 { return -1; } if v > 0 { 1 } else { 0 } }
    fn grown(items, item) { items.push(item); items }
    fn down(v) { if v <= 0 || v > 6 { 0 } else { v + down(v - 1) } }
    fn total(items) { let sum = 0; for item in items { sum += item; } sum }
    fn bump(by) { this += by; this }
    fn first() { this[0] }
    fn refuse(v) { if v % 2 == 0 { throw v; } v }
    fn string.tell() { `text ${this}` }
    fn tell() { type_of(this) }
";

/// In these, `$i`, `$f`, `$b`, `$t`, `$l` and `$m` stand for an expression of a type, `$a` for one of any type, and
/// capitals for a variable. `$s` is some statements, and `$1` an expression in the integer `it`.
fn forms(wanted: Type) -> &'static [&'static str] {
    match wanted {
        Int => &[
            "($i + $i)",
            "($i - $i)",
            "($i * $i)",
            "($i / $i)",
            "($i % $i)",
            "(-($i))",
            "($i & $i)",
            "($i ^ $i)",
            "($i << $i)",
            "($i >> 1)",
            "($i ** 2)",
            "$l.len()",
            "len($t)",
            "$L.len",
            "$m.len()",
            "$l[0]",
            "$L[-1]",
            "$L[$i]",
            "($m.k ?? 7)",
            "($M?.z?.y ?? 1)",
            "($M.l?[0] ?? 1)",
            "twice($i)",
            "sign($i)",
            "down($i)",
            "total($l)",
            "refuse($i)",
            "$I.bump($i)",
            "$L.first()",
            "abs($i)",
            "max($i, $i)",
            "$f.to_int()",
            "($L.pop() ?? 0)",
            "($L.shift() ?? 0)",
            "($L.remove($i) ?? 0)",
            "($L.get($i) ?? 0)",
            "$l.index_of($i)",
            "$l.index_of(|it| $1 > 1)",
            "$l.reduce(|sum, it| sum + $1, 0)",
            "$l.reduce_rev(|sum, it, at| sum * 2 - it + at, 1)",
            "($l.find(|it| $1 > 1) ?? 0)",
            "($l.find_map(|it| if it > 1 { $1 }) ?? 0)",
            "$t.index_of($t)",
            "(|it| $1).call($i)",
            "call(|it, by| $1 + by, $i, 1)",
            "Fn(\"twice\").call($i)",
            "(|by, it| $1 - by).curry($i).call(2)",
            "$I.call(|| { this += 1; this })",
            "(loop { $s break $i; })",
            "(for it in $l { if it > 1 { break $1; } } ?? 0)",
            "(switch $i { 0 => $i, 1 | 2 if $b => $i, 3..6 => $i, _ => $i })",
            "(switch type_of($a) { \"i64\" | \"f64\" => 1, \"array\" => $i, _ => 2 })",
            "(switch $a { \"a\" => 1, () => 2, true => 3, [3, 1, 2] => 4, 2.5 => 5, 'c' => 6, _ => $i })",
            "parse_int($t)",
            "$I[0..4]",
            "#{ k: $i, add: |it| { this.k += it; this.k } }.add($i)",
            "{ let it = $i; $s $1 }",
            "{ let v = $i; take(v) + (v ?? 1) }",
        ],
        Float => &[
            "($f + $f)",
            "($f * $i)",
            "($i - $f)",
            "($f / 4)",
            "(-($f))",
            "$i.to_float()",
            "$f.floor()",
            "abs($f)",
            "twice($f)",
        ],
        Bool => &[
            "($i < $i)",
            "($i >= $i)",
            "($f <= $f)",
            "($f > $i)",
            "($f == $f)",
            "($t < $t)",
            "($a == $a)",
            "($a != $a)",
            "($a == ())",
            "($a != false)",
            "($b && $b)",
            "($b || $b)",
            "(!($b))",
            "(!($b && $b || $b))",
            "($b ^ $b)",
            "($i in $l)",
            "($t in $m)",
            "($i !in 1..4)",
            "($t in $t)",
            "$l.is_empty()",
            "$l.some(|it| $1 > 2)",
            "$l.all(|it, at| $1 > at)",
            "(type_of($a) == \"i64\")",
            "(type_of($a) != type_of($a))",
            "$t.starts_with($t)",
            "$I[1]",
            "('a' <= $t)",
        ],
        Text => &[
            "($t + $t)",
            "($t + $a)",
            "($a + $t)",
            "`${$a}-${$a}`",
            "$a.to_string()",
            "to_debug($a)",
            "type_of($a)",
            "$t.to_upper()",
            "$t.sub_string($i, 2)",
            "`${$T[$i]}`",
            "$T[1..3]",
            "($t - \"a\")",
            "twice($t)",
            "$a.tell()",
            "$m.to_json()",
        ],
        List => &[
            "[$i, $i]",
            "[$i]",
            "($l + $l)",
            "([$i] + $l)",
            "grown($l, $i)",
            "$l.map(|it| $1)",
            "$l.map(|it, at| $1 + at)",
            "$l.map(|| this * 2)",
            "$l.map(twice)",
            "$l.map(Fn(\"abs\"))",
            "$l.filter(|it| $1 > 1)",
            "$l.extract($i)",
            "$l.extract($i, $i)",
            "$l.extract($i..$i)",
            "$L.split($i)",
            "$L.drain($i, $i)",
            "$L.drain(|it| it > 2)",
            "$L.retain($i..=$i)",
            "$L.retain(|it| it % 2 == 0)",
            "$l.zip($l, |it, by| $1 * by)",
            "$l.order()",
            "$l.order(|p, q| sign(q) - sign(p))",
            "($M.l ?? [])",
            "$m.keys().map(|it| it.len())",
            "$m.values()",
        ],
        Map => &[
            "#{ k: $i, l: $l }",
            "#{ z: #{ y: $i } }",
            "($m + $m)",
            "$m.filter(|key, it| key != \"k\")",
            "$m.map(|key| key + this)",
        ],
    }
}

const STATEMENTS: &[&str] = &[
    "$I = $i;",
    "$I += $i;",
    "$I *= $i;",
    "$F -= $i;",
    "$F = $f;",
    "$B = $b;",
    "$B &= $b;",
    "$T += $a;",
    "$T = $t;",
    "$L = $l;",
    "$L += $i;",
    "$L += $l;",
    "$L[$i] = $i;",
    "$L[0] += $i;",
    "$L.push($i);",
    "push($L, $i);",
    "$L.insert($i, $i);",
    "$L.append($l);",
    "$L.truncate($i);",
    "$L.chop($i);",
    "$L.reverse();",
    "$L.sort();",
    "$L.dedup();",
    "$L.set($i, $i);",
    "$L.pad(4, $i);",
    "$L.splice($i, $i, $l);",
    "$L.for_each(|| this += 1);",
    "$L[0].bump($i);",
    "$L = grown($L, $i);",
    "$M = $m;",
    "$M.k = $i;",
    "$M[$t] = $i;",
    "$M.k += $i;",
    "$M.l.push($i);",
    "$M.l[0] = $i;",
    "$M.remove($t);",
    "$M += $m;",
    "$M.fill_with($m);",
    "$T.trim();",
    "$T.replace(\"a\", \"bb\");",
    "$T.truncate($i);",
    "$T[0] = 'z';",
    "$I[2] = $b;",
    "$a;",
    "if $b { $s }",
    "if $b { $s } else { $s }",
    "if $b { $s } else if $b { $s }",
    "for it in $l { $I += $1; $s }",
    "for (it, at) in $l { if $b { continue; } $I += at; $s }",
    "for it in $i % 4..$i % 5 { $s $I -= it; }",
    "for it in 1..=2 { $s if $b { break; } }",
    "for it in range(5, $i % 5, -2) { $I += it; }",
    "for letter in $t { $T += letter; }",
    "{ let left = 3; while left > 0 && $b { left -= 1; $s } }",
    "{ let left = 2; do { left -= 1; $s } until left <= 0; }",
    "try { $s } catch { $s }",
    "try { $s } catch (why) { $T = if type_of(why) == \"map\" { `${why.error}` } else { `${why}` }; }",
    "try { try { $s } catch { $s throw; } } catch { $I = 0; }",
    "if $b && $b { throw $i; }",
    "if $b && $b { return $a; }",
    "{ let add = |it| $I += it; add.call($i); $s add.call(1); }",
    "{ let get = || $I; $s $I = get.call() + 1; }",
    "{ let all = []; for it in 0..2 { let own = it; all.push(|| own + it); } $L = all.map(|f| f.call()); }",
];

pub struct Writer {
    rng: Rng,
    variables: Vec<(String, Type)>,
}

impl Writer {
    /// Some functions, and code that works on the inputs with them.
    pub fn program(seed: u64) -> (String, String) {
        let variables = INPUTS.iter().zip(TYPES).map(|((name, _), kind)| (name.to_string(), kind)).collect();
        let mut writer = Self { rng: Rng::with_seed(seed), variables };
        let body = format!("{} {}", writer.fill("$s", 3), writer.fill("$s [$a, n, x, b, t, l, m]", 2));
        (FUNCTIONS.into(), body)
    }

    fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())].clone()
    }

    fn variable(&mut self, wanted: Type) -> String {
        let fitting: Vec<_> = self.variables.iter().filter(|(_, kind)| *kind == wanted).cloned().collect();
        self.pick(&fitting).0
    }

    fn expr(&mut self, wanted: Type, depth: usize) -> String {
        let wanted = if self.rng.u8(..60) == 0 { self.pick(&TYPES) } else { wanted };
        let literals: &[&str] = match wanted {
            Int => &["0", "1", "1", "2", "2", "3", "(-1)", "(-2)", "5", "64", "9223372036854775807"],
            Float => &["0.1", "0.2", "0.3", "1.0", "(-2.5)", "1e-20"],
            Bool => &["true", "false"],
            Text => &[r#""""#, r#""a""#, r#""k""#, r#"" 12""#],
            List => &["[]", "[1, 2, 2, 0]"],
            Map => &["#{}", "#{ k: 2, l: [1] }"],
        };
        match self.rng.u8(if depth == 0 { 0..4 } else { 0..12 }) {
            0..2 => self.variable(wanted),
            2..4 => self.pick(literals).into(),
            4 => {
                let (yes, no) = (self.expr(wanted, depth - 1), self.expr(wanted, depth - 1));
                format!("(if {} {{ {yes} }} else {{ {no} }})", self.expr(Bool, depth - 1))
            }
            _ => {
                let form = self.pick(forms(wanted));
                self.fill(form, depth - 1)
            }
        }
    }

    fn statements(&mut self, depth: usize) -> String {
        let (known, mut text) = (self.variables.len(), String::new());
        for _ in 0..self.rng.usize(0..=depth) {
            if self.rng.u8(..5) == 0 {
                let (kind, name) = (self.pick(&TYPES), format!("v{}", self.variables.len()));
                text += &format!("let {name} = {}; ", self.expr(kind, depth));
                self.variables.push((name, kind));
            } else {
                let form = self.pick(STATEMENTS);
                text += &(self.fill(form, depth - 1) + " ");
            }
        }
        self.variables.truncate(known);
        text
    }

    fn fill(&mut self, form: &str, depth: usize) -> String {
        let (mut text, mut letters) = (String::new(), form.chars().peekable());
        while let Some(letter) = letters.next() {
            let Some(hole) = letters.next_if(|next| letter == '$' && next.is_alphanumeric()) else {
                text.push(letter);
                continue;
            };
            let kind = "ifbtlm".find(hole.to_ascii_lowercase()).map_or_else(|| self.pick(&TYPES), |at| TYPES[at]);
            text += &match hole {
                's' => self.statements(depth),
                '1' => format!("(it + {})", self.expr(Int, depth)),
                'a' if self.rng.u8(..8) == 0 => self.pick(&["()", "'c'", "[[1], #{ k: \"a\" }]", "(1..3)"]).into(),
                _ if hole.is_uppercase() => self.variable(kind),
                _ => self.expr(kind, depth),
            };
        }
        text
    }
}
