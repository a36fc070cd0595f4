// Shapes are maps with a `kind`. One that has an undefined part is undefined itself, and is not drawn.

const MARGIN = 20;
const FONT_SIZE = 12;
// The name, in the store, of the set of names that are drawn.
const DRAWN = "donald shapes";

fn is_shape(value) { type_of(value) == "map" && value.contains("kind") }

fn is_point(value) { type_of(value) == "map" && value.kind == "point" }

fn as_number(value) {
    if value == () || (is_number(value) && value.to_float().is_finite()) { return value; }
    throw `${written(value)} is not a number`;
}

fn as_point(value) { if value == () || is_point(value) { value } else { throw `${written(value)} is not a point` } }

fn point(x, y) { if as_number(x) != () && as_number(y) != () { #{ kind: "point", x: x, y: y } } }

fn line_through(points) {
    for each in points { if as_point(each) == () { return; } }
    #{ kind: "line", points: points, start: points[0], end: points[-1] }
}

fn circle_around(centre, radius) {
    if as_point(centre) == () || as_number(radius) == () { return; }
    if radius < 0 { throw `a circle cannot have the radius ${radius}`; }
    #{ kind: "circle", centre: centre, radius: radius }
}

fn label_at(at, words) { if as_point(at) != () && words != () { #{ kind: "label", at: at, text: show(words) } } }

fn field_of(shape, name) {
    if shape == () { return; }
    if !is_shape(shape) || !shape.contains(name) { throw `${written(shape)} has no ${name}`; }
    shape[name]
}

// These two take the place of eden's.
fn written_map(value) { if is_point(value) { `{${value.x}, ${value.y}}` } else { `a ${value.kind ?? "map"}` } }

fn combine_maps(l, op, r) {
    if is_point(l) && is_point(r) && op in ["+", "-"] { return point(calculate(l.x, op, r.x), calculate(l.y, op, r.y)); }
    if is_point(l) && is_number(r) && op in ["*", "/"] { return point(calculate(l.x, op, r), calculate(l.y, op, r)); }
    if is_number(l) && is_point(r) && op == "*" { combine_maps(r, op, l) }
}

fn add_shape(name, figure) {
    define(name, figure);
    assign(DRAWN, (observe(DRAWN) ?? set()) + name);
}

// To two decimals.
fn rounded(number) {
    let near = (number * 100.0).round() / 100.0;
    if near == near.floor() && near.abs() < 1e15 { `${near.to_int()}` } else { `${near}` }
}

// The corners of a box around the shape. In SVG y grows downwards, and here upwards.
fn extent(shape) {
    switch shape.kind {
        "point" => [shape],
        "line" => shape.points,
        "circle" => around(shape.centre, shape.radius, shape.radius),
        "label" => around(shape.at, shape.text.len() * FONT_SIZE * 0.3, FONT_SIZE * 2 / 3),
    }
}

fn around(at, across, up) { [point(at.x - across, at.y - up), point(at.x + across, at.y + up)] }

fn place(at, x, y) { `${x}="${rounded(at.x)}" ${y}="${rounded(-at.y)}"` }

fn element(name, shape) {
    let id = `id="${xml(name)}"`;
    switch shape.kind {
        "point" => `<circle ${id} ${place(shape, "cx", "cy")} r="2" fill="black"/>`,
        "line" => `<polyline ${id} points="${join(shape.points.map(|at| `${rounded(at.x)},${rounded(-at.y)}`), " ")}"/>`,
        "circle" => `<circle ${id} ${place(shape.centre, "cx", "cy")} r="${rounded(shape.radius)}"/>`,
        "label" => {
            let base = point(shape.at.x, shape.at.y - FONT_SIZE / 3);
            `<text ${id} ${place(base, "x", "y")} fill="black" stroke="none">${xml(shape.text)}</text>`
        }
    }
}

fn picture() {
    let elements = "";
    let low = ();
    let high = ();
    for name in (observe(DRAWN) ?? set()).items() {
        let shape = observe(name);
        if !is_shape(shape) { continue; }
        elements += element(name, shape) + "\n";
        for at in extent(shape) {
            low = point(min(at.x, low?.x ?? at.x), min(at.y, low?.y ?? at.y));
            high = point(max(at.x, high?.x ?? at.x), max(at.y, high?.y ?? at.y));
        }
    }
    low = low ?? point(0, 0);
    high = high ?? low;
    let corner = point(low.x - MARGIN, high.y + MARGIN);
    let width = rounded(high.x - low.x + 2 * MARGIN);
    let height = rounded(high.y - low.y + 2 * MARGIN);
    let size = `width="${width}" height="${height}"`;
    let lines = [
        `<svg xmlns="http://www.w3.org/2000/svg" viewBox="${rounded(corner.x)} ${rounded(-corner.y)} ${width} ${height}" ${size}>`,
        `<rect ${place(corner, "x", "y")} ${size} fill="white"/>`,
        `<g fill="none" stroke="black" stroke-width="1.5" font-family="sans-serif" font-size="${FONT_SIZE}" text-anchor="middle">`,
        `${elements}</g>`,
        "</svg>\n",
    ];
    join(lines, "\n")
}
