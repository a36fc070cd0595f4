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
fn is_local(name) { env.eden_has_locals && (name in env.eden_calls[-1] || DEFINING in env.eden_calls[-1]) }

fn put(name, value) {
    if is_local(name) { env.eden_calls[-1][name] = value; } else { assign(name, value); }
}

// A list is copied if it changes while another holds it, so the caller must not hold this one.
fn put_item(name, offsets, value) {
    if !is_local(name) { return assign_item(name, offsets, value); }
    let list = value_of(name);
    env.eden_calls[-1][name] = ();
    env.eden_calls[-1][name] = with_item(list, offsets, 0, value);
}

// The node that says what an expression does.
fn core_of(node) {
    while node.label == () && node.children.len() == 1 { node = node.children[0]; }
    node
}

// `name = expr`. One item that is added to the list in `name` is put in place.
fn put_longer(name, expr) {
    let core = core_of(expr);
    let is_call = core.label == "apply" && core["name"].text == "append" && core["expr"].len() == 2;
    let parts = if is_call { core["expr"] } else if core.label == "sum" && core["op"].text == "+" { [core["l"], core["r"]] };
    if parts == () || parts[0].text != name || is_call && value_of("append") != () { return put(name, expr.value()); }
    let list = value_of(name);
    let more = parts[1].value();
    let items = if !is_call { more } else if more != () { [more] };
    if !is_one_more(list, items) {
        return put(name, if is_call { built_in("append", [list, more]) } else { calculate(list, "+", more) });
    }
    let length = list.len();
    // Working out the item may have assigned to `name`.
    put(name, list);
    put_item(name, [length], items[0]);
}

fn is_one_more(list, items) { type_of(list) == "array" && type_of(items) == "array" && items.len() == 1 }

// `name op value`, where `op` is such as `+=`.
fn change(name, op, value) {
    if type_of(value) == "array" { return update(name, [], op, value); }
    put(name, calculate(value_of(name), op.sub_string(0, 1), value));
}

// `name[…] op value`, where `path` has the indexes.
fn update(name, path, op, value) {
    let old = value_of(name);
    let offsets = [];
    for index in path {
        if type_of(old) != "array" { throw `cannot assign to an item of ${written(old)}`; }
        offsets.push(offset_of(index, old.len()));
        old = old[offsets[-1]];
    }
    if op == "+=" && is_one_more(old, value) {
        offsets.push(old.len());
        value = value[0];
    } else if op != "=" {
        value = calculate(old, op.sub_string(0, 1), value);
    }
    old = ();
    if offsets.is_empty() { put(name, value) } else { put_item(name, offsets, value) }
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
    if !watched.is_empty() && !parameters.is_empty() { throw `${name} is run by changes, so it cannot have parameters`; }
    let version = routine.version;
    // The trigger takes the place of an older one of this name, and does nothing once the name has another value.
    on_change(watched, || {
        let present = observe(name);
        if type_of(present) == "map" && present.version == version { apply(name, []); }
    }, name);
}

fn apply(name, arguments) {
    // A definition that calls a built-in function follows a later function of that name, but does not wait for one.
    let is_optional = name in BUILT_IN && !(env.eden_has_locals && name in env.eden_calls[-1]);
    let routine = if is_optional { observe(name, ()) } else { value_of(name) };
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
