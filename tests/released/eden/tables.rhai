// Tables and relational algebra, for eddi and eden alike. A table has the `names` and `types` of its columns and a
// set of `rows`. One that was created also has `key`, the places of its key columns, and the set `keys` in use.

const TYPES = #{ "char": "string", "int": "i64", "real": "f64" };

fn table_of(names, types, rows) { #{ names: names, types: types, rows: set(rows) } }

fn must_be_table(value, what) {
    if type_of(value) == "map" && value.contains("rows") { return value; }
    reject(if value == () { `there is no table ${what}` } else { `${what} is not a table` });
}

fn as_table(value) { must_be_table(value, written_briefly(value)) }

fn written_briefly(value) { if type_of(value) == "map" { "this" } else { written(value) } }

fn heading(table) {
    let columns = [];
    for (name, place) in table.names { columns.push(`${name} ${table.types[place]}`); }
    `(${join(columns, ", ")})`
}

fn places_of(table, names) {
    let places = [];
    for name in names {
        let place = table.names.index_of(|known| known == name);
        if place < 0 { reject(`there is no column ${name} in ${heading(table)}`); }
        if place in places { reject(`the column ${name} is named twice`); }
        places.push(place);
    }
    places
}

fn pick(row, places) {
    let picked = [];
    for place in places { picked.push(row[place]); }
    picked
}

fn order_of_rows(one, other) {
    for (value, place) in one {
        if value != other[place] { return if value < other[place] { -1 } else { 1 }; }
    }
    0
}

fn rows_of(table) {
    let rows = table.rows.items();
    rows.sort(order_of_rows);
    rows
}

fn print_table(value) {
    let table = as_table(value);
    print(join(table.names, "\t"));
    for row in rows_of(table) { print(join(row, "\t")); }
}

// Each column is [name, type] or [name, type, "key"].
fn create_table(name, columns) {
    let old = observe(name);
    if type_of(old) == "map" && old.contains("rows") { reject(`there is a table ${name} already`); }
    let table = table_of([], [], []) + #{ key: [], keys: set() };
    for (column, place) in columns {
        if type_of(column) != "array" || column.len() < 2 || !TYPES.contains(show(column[1])) {
            reject(`a column is a name and char, int or real, and not ${written(column)}`);
        }
        table.names.push(column[0]);
        table.types.push(column[1]);
        if column.get(2) == "key" { table.key.push(place); }
    }
    places_of(table, table.names);
    assign(name, table);
}

fn stored_table(name) {
    let table = must_be_table(observe(name), name);
    if !dependencies(name).is_empty() || !table.contains("key") {
        reject(`${name} is a view; change the tables that it is defined from`);
    }
    table
}

// The row as the table holds it.
fn typed(table, row) {
    if type_of(row) != "array" || row.len() != table.names.len() {
        reject(`${written(row)} does not fit the columns ${heading(table)}`);
    }
    for (type, place) in table.types {
        if type == "real" && is_number(row[place]) { row[place] = row[place].to_float() + 0.0; }
        if type_of(row[place]) != TYPES[type] {
            reject(`the column ${table.names[place]} has the type ${type}, and cannot hold ${written(row[place])}`);
        }
    }
    row
}

fn insert_rows(name, rows) {
    let table = stored_table(name);
    for given in rows {
        let row = typed(table, given);
        if !table.key.is_empty() {
            let key = pick(row, table.key);
            if key in table.keys { reject(`${name} has the key ${join(key.map(|part| written(part)), ", ")} already`); }
            table.keys += key;
        }
        table.rows += row;
    }
    assign(name, table);
}

fn delete_rows(name, rows) {
    let table = stored_table(name);
    for given in rows {
        let row = typed(table, given);
        if row in table.rows {
            table.rows -= row;
            table.keys -= pick(row, table.key);
        }
    }
    assign(name, table);
}

// The two must have the same columns, in any order.
fn set_operation(l, operation, r) {
    let one = as_table(l);
    let other = as_table(r);
    let fits = one.names.len() == other.names.len() && one.names.all(|name| name in other.names);
    if fits && one.names != other.names { other = project(other, one.names); }
    if !fits || one.types != other.types {
        reject(`mismatched columns: the ${operation} of ${heading(one)} and ${heading(other)}`);
    }
    let rows = if operation == "intersection" { set() } else { one.rows };
    for row in other.rows.items() {
        if operation == "difference" {
            rows -= row;
        } else if operation == "union" || row in one.rows {
            rows += row;
        }
    }
    #{ names: one.names, types: one.types, rows: rows }
}

fn natural_join(l, r) {
    let one = as_table(l);
    let other = as_table(r);
    let common = one.names.filter(|name| name in other.names);
    let here = places_of(one, common);
    let there = places_of(other, common);
    if pick(one.types, here) != pick(other.types, there) {
        reject(`mismatched columns: the join of ${heading(one)} and ${heading(other)}`);
    }
    let added = places_of(other, other.names.filter(|name| name !in common));
    let partners = #{};
    for row in other.rows.items() {
        let key = written(pick(row, there));
        if !partners.contains(key) { partners[key] = []; }
        partners[key].push(pick(row, added));
    }
    let rows = [];
    for row in one.rows.items() {
        for rest in partners[written(pick(row, here))] ?? [] { rows.push(row + rest); }
    }
    table_of(one.names + pick(other.names, added), one.types + pick(other.types, added), rows)
}

fn project(value, names) {
    let table = as_table(value);
    let places = places_of(table, names);
    let rows = [];
    for row in table.rows.items() { rows.push(pick(row, places)); }
    table_of(names, pick(table.types, places), rows)
}

// `operand` is a value, or #{ column: name }.
fn select(value, name, op, operand) {
    let table = as_table(value);
    let place = places_of(table, [name])[0];
    let second = if type_of(operand) == "map" { places_of(table, [operand.column])[0] };
    let is_text = if second == () { type_of(operand) == "string" } else { table.types[second] == "char" };
    if is_text != (table.types[place] == "char") {
        let other = if second == () { written(operand) } else { `the column ${operand.column}` };
        reject(`the column ${name} has the type ${table.types[place]}, and cannot be compared with ${other}`);
    }
    let rows = [];
    for row in table.rows.items() {
        if compare(row[place], op, if second == () { operand } else { row[second] }) { rows.push(row); }
    }
    table_of(table.names, table.types, rows)
}
