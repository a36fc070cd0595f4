// Eden's values: integers, floats, strings and lists, and () for the undefined `@`.

fn is_number(value) { type_of(value) == "i64" || type_of(value) == "f64" }

fn holds(value) { value != () && value != 0 }

fn truth(condition) { if condition { 1 } else { 0 } }

// As it is written in a program, but a string without its quotes unless it is in a list.
fn show(value) { if type_of(value) == "string" { value } else { written(value) } }

fn written(value) {
    switch type_of(value) {
        "()" => "@",
        "string" => quote(value),
        "array" => `[${join(value.map(|item| written(item)), ",")}]`,
        "map" if "body" in value => "a function",
        "map" if "rows" in value => written(rows_of(value)),
        "map" => written_map(value),
        _ => `${value}`,
    }
}

fn calculate(l, op, r) {
    if l == () || r == () { return; }
    if !(is_number(l) && is_number(r)) { return combine(l, op, r); }
    switch op {
        "+" => l + r,
        "-" => l - r,
        "*" => l * r,
        _ => if r == 0 { throw "division by zero" } else if op == "/" { l / r } else { l % r },
    }
}

// Arithmetic on what are not two numbers.
fn combine(l, op, r) {
    if op == "+" && type_of(l) == "array" && type_of(r) == "array" { return l + r; }
    if op == "+" && (type_of(l) == "string" || type_of(r) == "string") { return show(l) + show(r); }
    let result = combine_maps(l, op, r);
    if result == () { throw `cannot work out ${written(l)} ${op} ${written(r)}`; }
    result
}

// A notation that extends eden with values of its own replaces these two.
fn combine_maps(l, op, r) {}
fn written_map(value) { join(value, "") }

fn are_comparable(l, r) { (is_number(l) && is_number(r)) || (type_of(l) == "string" && type_of(r) == "string") }

fn compare(l, op, r) {
    if !are_comparable(l, r) { throw `cannot compare ${written(l)} with ${written(r)}`; }
    switch op { "==" => l == r, "!=" => l != r, "<" => l < r, "<=" => l <= r, ">" => l > r, ">=" => l >= r }
}

// A table reads as the list of its rows, and a string as its characters.
fn as_list(value) {
    switch type_of(value) {
        "array" | "string" => value,
        "map" if "rows" in value => rows_of(value),
        _ => throw `${written(value)} is not a list`,
    }
}

// Items count from 1.
fn offset_of(index, length) {
    if type_of(index) != "i64" || index < 1 || index > length {
        throw `there is no item ${written(index)} in a list of ${length}`;
    }
    index - 1
}

fn item_of(value, index) {
    if value == () || index == () { return; }
    let list = as_list(value);
    let item = list[offset_of(index, list.len())];
    if type_of(item) == "char" { item.to_string() } else { item }
}

// `list` with `value` at the end of `offsets`, from its step `at` on. The last may lie just past the end.
fn with_item(list, offsets, at, value) {
    if at == offsets.len() { return value; }
    if offsets[at] == list.len() { list.push(()); }
    let inner = list[offsets[at]];
    list[offsets[at]] = ();
    list[offsets[at]] = with_item(inner, offsets, at + 1, value);
    list
}
