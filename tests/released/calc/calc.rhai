// The variables and functions of calc, and how its numbers are shown.

fn variable(name) {
    switch type_of(env[name]) {
        "f64" => env[name],
        "()" => reject("`" + name + "` has no value"),
        // `--set` gives a string, and another notation may have stored an integer.
        _ => parse_float(`${env[name]}`),
    }
}

fn apply(name, arguments) {
    let x = arguments[0];
    let y = arguments[-1];
    if name == "min" { return arguments.reduce(|a, b| min(a, b), x); }
    if name == "max" { return arguments.reduce(|a, b| max(a, b), x); }
    switch `${name}/${arguments.len()}` {
        "abs/1" => abs(x),
        "sqrt/1" => sqrt(x),
        "exp/1" => exp(x),
        "ln/1" => ln(x),
        "log/1" | "log10/1" => log(x),
        "log2/1" => log(x, 2.0),
        "sin/1" => sin(x),
        "cos/1" => cos(x),
        "tan/1" => tan(x),
        "asin/1" => asin(x),
        "acos/1" => acos(x),
        "atan/1" => atan(x),
        "sinh/1" => sinh(x),
        "cosh/1" => cosh(x),
        "tanh/1" => tanh(x),
        "floor/1" => floor(x),
        "ceil/1" => ceiling(x),
        "round/1" => round(x),
        "pow/2" => x ** y,
        "atan2/2" => atan(x, y),
        _ => reject("there is no function `" + name + "` that takes " + counted(arguments.len(), "argument")),
    }
}

fn counted(count, noun) {
    `${count} ${noun}${if count != 1 { "s" }}`
}

fn finite(x) {
    if x.is_nan() { reject("the result is not a number"); }
    if x.is_infinite() { reject("the result is out of range"); }
    x
}

// A whole number is printed without a decimal point.
fn shown(x) {
    // Rhai's `== 0.0` would hold for 1e-20 too.
    if x == () || !x.fraction().is_zero() { return x; }
    if abs(x) < 2.0 ** 63 { return x.to_int(); }
    if x < 0.0 { "-" + digits_of(-x) } else { digits_of(x) }
}

// For a whole number that no integer can hold: halve it until one can, and double the digits as often.
fn digits_of(x) {
    let halvings = 0;
    while x >= 2.0 ** 63 {
        x /= 2.0;
        halvings += 1;
    }
    let digits = `${x.to_int()}`.to_chars().map(|digit| parse_int(`${digit}`));
    for round in 0..halvings {
        let carry = 0;
        for index in range(digits.len() - 1, -1, -1) {
            let doubled = 2 * digits[index] + carry;
            digits[index] = doubled % 10;
            carry = doubled / 10;
        }
        if carry > 0 { digits.insert(0, carry); }
    }
    join(digits, "")
}

fn lisp_name(name) {
    #{ ln: "log", log2: "log", log10: "log", ceil: "ceiling", pow: "expt", atan2: "atan" }[name] ?? name
}

// Lisp's `log` takes its base as a second argument.
fn lisp_base(name) {
    #{ log: " 10", log10: " 10", log2: " 2" }[name]
}
