// Eden's variables, calls and loops. A function is a value in the store like any other, so a definition that calls
// it follows it too.

// No variable can have this name. A call has it while it serves a definition.
const DEFINING = "@";

// A call from a formula. Its error may be kept for later, so it must not leave its locals behind.
fn serve(name, arguments) {
    let depth = env.eden_calls.len();
    let had_locals = env.eden_has_locals;
    env.eden_has_locals = true;
    env.eden_calls.push(#{ "@": true });
    let value = ();
    try {
        value = apply(name, arguments);
    } catch {
        env.eden_calls.truncate(depth);
        env.eden_has_locals = had_locals;
        throw;
    }
    env.eden_calls.truncate(depth);
    env.eden_has_locals = had_locals;
    value
}

fn value_of(name) {
    if env.eden_has_locals && name in env.eden_calls[-1] { env.eden_calls[-1][name] } else { observe(name) }
}

// Working out a definition must change nothing, so all that its functions assign is local to them.
fn put(name, value) {
    if env.eden_has_locals && (name in env.eden_calls[-1] || DEFINING in env.eden_calls[-1]) {
        env.eden_calls[-1][name] = value;
    } else {
        assign(name, value);
    }
}

// `name op value`, where `op` is such as `+=`.
fn change(name, op, value) {
    put(name, calculate(value_of(name), op.sub_string(0, 1), value));
}

// `name[…] op value`, where `path` has the indexes.
fn update(name, path, op, value) {
    let whole = value_of(name);
    if op != "=" {
        let old = whole;
        for index in path { old = item_of(old, index); }
        value = calculate(old, op.sub_string(0, 1), value);
    }
    put(name, with_item(whole, path, 0, value));
}

// A definition that has to branch on `@` is undefined, or it could recur for ever.
fn passes(test) {
    if test != () { return test != 0; }
    if env.eden_calls[-1].contains(DEFINING) { throw "this condition is undefined"; }
    false
}

// `||` or `&&`: an operand whose truth is `decisive` settles it, even if the other is undefined.
fn connect(l, r, decisive) {
    let first = l.value();
    if first != () && holds(first) == decisive { return truth(decisive); }
    let second = r.value();
    if second != () && (first != () || holds(second) == decisive) { truth(holds(second)) }
}

fn go_round(test, body, next) {
    while test == () || passes(test.value()) {
        let signal = body.value();
        if signal != () && signal != "continue" { return if signal != "break" { signal }; }
        next.value();
    }
}

fn add_routine(name, parameters, watched, body) {
    let routine = #{ parameters: parameters, body: body, version: fresh("eden") };
    assign(name, routine);
    if watched.is_empty() { return; }
    if !parameters.is_empty() { throw `${name} is run by changes, so it cannot have parameters`; }
    let version = routine.version;
    // A procedure that has been replaced keeps its trigger, which then does nothing.
    on_change(watched, || {
        let present = observe(name);
        if type_of(present) == "map" && present.version == version { apply(name, []); }
    });
}

fn apply(name, arguments) {
    let routine = value_of(name);
    if type_of(routine) != "map" || !routine.contains("body") { return built_in(name, arguments); }
    if arguments.len() != routine.parameters.len() { throw wrong_count(name, routine.parameters.len(), arguments); }
    let locals = #{};
    for (parameter, index) in routine.parameters { locals[parameter] = arguments[index]; }
    if env.eden_calls[-1].contains(DEFINING) { locals[DEFINING] = true; }
    let had_locals = env.eden_has_locals;
    env.eden_has_locals = true;
    env.eden_calls.push(locals);
    let signal = routine.body.value();
    env.eden_calls.pop();
    env.eden_has_locals = had_locals;
    if type_of(signal) == "string" { throw `${signal} is outside any loop in ${name}`; }
    if signal != () { signal[0] }
}

fn wrong_count(name, wanted, arguments) {
    `${name} takes ${wanted} argument${if wanted == 1 { "" } else { "s" }}, but is given ${arguments.len()}`
}

// By name, how many arguments each takes; () for any number.
const BUILT_IN = #{
    write: (), writeln: (), len: 1, str: 1, int: 1, float: 1, abs: 1, sqrt: 1, sin: 1, cos: 1, min: 2, max: 2,
    append: 2, create: (), insert: (), delete: (), show: 1, union: 2, difference: 2, intersection: 2, join: 2,
    project: (), select: 4, column: 1,
};

fn built_in(name, arguments) {
    if !BUILT_IN.contains(name) { throw `there is no function ${name}`; }
    let wanted = BUILT_IN[name];
    if wanted != () && wanted != arguments.len() { throw wrong_count(name, wanted, arguments); }
    if name == "write" || name == "writeln" {
        let text = "";
        for value in arguments { text += show(value); }
        return emit(if name == "write" { text } else { text + "\n" });
    }
    if arguments.contains(()) { return; }
    let first = arguments.get(0);
    let rest = arguments.extract(1);
    switch name {
        "len" => as_list(first).len(),
        "str" => show(first),
        "append" => if type_of(first) == "array" { first + rest } else { throw `${written(first)} is not a list` },
        "min" => if compare(first, "<=", rest[0]) { first } else { rest[0] },
        "max" => if compare(first, ">=", rest[0]) { first } else { rest[0] },
        "int" if type_of(first) == "string" => parse_int(first),
        "float" if type_of(first) == "string" => parse_float(first),
        "int" | "float" | "abs" | "sqrt" | "sin" | "cos" => of_number(name, first),
        "create" => create_table(first, rest),
        "insert" => insert_rows(first, rest),
        "delete" => delete_rows(first, rest),
        "show" => print_table(first),
        "join" => natural_join(first, rest[0]),
        "project" => project(first, rest),
        "select" => select(first, rest[0], rest[1], rest[2]),
        "column" => #{ column: first },
        _ => set_operation(first, name, rest[0]),
    }
}

fn of_number(name, value) {
    if !is_number(value) { throw `${name} needs a number, but is given ${written(value)}`; }
    switch name {
        "int" => value.to_int(),
        "abs" => value.abs(),
        "float" => value.to_float(),
        "sqrt" => value.to_float().sqrt(),
        "sin" => value.to_float().sin(),
        "cos" => value.to_float().cos(),
    }
}
