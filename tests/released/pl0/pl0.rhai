// While parsing: the names in scope. `state[name]` is #{ kind, id }, and `state["#"]` counts the declarations.

// Gives the new id. It starts with a letter and a number, so it is no keyword or library name of C.
fn declare(name, kind) {
    if state.is_local(name) { return fail("`" + name + "` is declared twice"); }
    let serial = (state["#"] ?? 0) + 1;
    let id = `${kind[0]}${serial}_${name}`;
    state["#"] = serial;
    state[name] = #{ kind: kind, id: id };
    id
}

// Forgets a procedure's own names, but not how many there were.
fn close_scope() {
    let serial = state["#"];
    state.close();
    state["#"] = serial;
}

// Gives the id of a name that must be of one of these kinds.
fn look_up(name, kinds, purpose) {
    let declared = state[name];
    if declared == () { return fail("`" + name + "` is not declared"); }
    if declared.kind !in kinds { return fail("cannot " + purpose + " `" + name + "`, which is a " + declared.kind); }
    declared.id
}

fn integer(digits) {
    try { return parse_int(digits); } catch { return fail(`${digits} does not fit in 64 bits`); }
}

// While running: `saved` holds an [id, value] for each variable of a block.

fn restore(saved) {
    for pair in saved { env[pair[0]] = pair[1]; }
}

// While translating: `variables` is the C that declares a block's variables, such as "integer v1_x;\n".

fn c_ids(variables) {
    if variables == () { return []; }
    variables.split().filter(|word| word.ends_with(";")).map(|word| word - ";")
}

fn c_entry(variables) {
    c_ids(variables).map(|id| `integer saved_${id} = ${id}; ${id} = 0;` + "\n")
}

fn c_exit(variables) {
    c_ids(variables).map(|id| `${id} = saved_${id};` + "\n")
}
