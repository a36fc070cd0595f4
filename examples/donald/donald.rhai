// Shapes are maps with a `kind`. One that has an undefined part is undefined itself, and is not drawn.

const MARGIN = 20;
const FONT_SIZE = 12;
// The longer side of a drawing is scaled to lie between these, in pixels.
const SMALLEST = 400.0;
const LARGEST = 1000.0;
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

// To a hundredth of a pixel. Here and below, `pixel` is the size of one in the drawing's own units.
fn rounded(number, pixel) {
    let steps = 10.0 ** max(2.0, (2.0 - pixel.log()).ceiling());
    let near = (number * steps).round() / steps;
    if near == near.floor() && near.abs() < 1e15 { `${near.to_int()}` } else { `${near}` }
}

// The corners of a box around the shape. In SVG y grows downwards, and here upwards.
fn extent(shape, pixel) {
    switch shape.kind {
        "point" => [shape],
        "line" => shape.points,
        "circle" => around(shape.centre, shape.radius, shape.radius),
        "label" => around(shape.at, shape.text.len() * FONT_SIZE * 0.3 * pixel, FONT_SIZE * 2 / 3 * pixel),
    }
}

fn around(at, across, up) { [point(at.x - across, at.y - up), point(at.x + across, at.y + up)] }

// The left, top, width and height of a box around all the shapes.
fn bounds(shapes, pixel) {
    let low = ();
    let high = ();
    for shape in shapes {
        for at in extent(shape, pixel) {
            low = point(min(at.x, low?.x ?? at.x), min(at.y, low?.y ?? at.y));
            high = point(max(at.x, high?.x ?? at.x), max(at.y, high?.y ?? at.y));
        }
    }
    if low == () { [0.0, 0.0, 0.0, 0.0] } else { [low.x, high.y, high.x * 1.0 - low.x, high.y * 1.0 - low.y] }
}

fn place(at, x, y, pixel) { `${x}="${rounded(at.x, pixel)}" ${y}="${rounded(-at.y, pixel)}"` }

fn element(name, shape, pixel) {
    let id = `id="${xml(name)}"`;
    switch shape.kind {
        "point" => `<circle ${id} ${place(shape, "cx", "cy", pixel)} r="${rounded(2 * pixel, pixel)}" fill="black"/>`,
        "line" => {
            let points = shape.points.map(|at| `${rounded(at.x, pixel)},${rounded(-at.y, pixel)}`);
            `<polyline ${id} points="${join(points, " ")}"/>`
        }
        "circle" => `<circle ${id} ${place(shape.centre, "cx", "cy", pixel)} r="${rounded(shape.radius, pixel)}"/>`,
        "label" => {
            let base = point(shape.at.x, shape.at.y - FONT_SIZE / 3 * pixel);
            `<text ${id} ${place(base, "x", "y", pixel)} fill="black" stroke="none">${xml(shape.text)}</text>`
        }
    }
}

fn picture() {
    let names = (observe(DRAWN) ?? set()).items().filter(|name| is_shape(observe(name)));
    let shapes = names.map(|name| observe(name));
    let bare = bounds(shapes, 0.0);
    let side = max(bare[2], bare[3]);
    let pixel = if side > 0.0 { side / min(max(side, SMALLEST), LARGEST) } else { 1.0 };
    let box = bounds(shapes, pixel);
    let corner = point(box[0] - MARGIN * pixel, box[1] + MARGIN * pixel);
    let sides = [box[2] + 2 * MARGIN * pixel, box[3] + 2 * MARGIN * pixel];
    let view = ([corner.x, -corner.y] + sides).map(|number| rounded(number, pixel));
    let size = `width="${rounded(sides[0] / pixel, 1.0)}" height="${rounded(sides[1] / pixel, 1.0)}"`;
    let pen = `stroke="black" stroke-width="${rounded(1.5 * pixel, pixel)}"`;
    let font = `font-family="sans-serif" font-size="${rounded(FONT_SIZE * pixel, pixel)}"`;
    let lines = [
        `<svg xmlns="http://www.w3.org/2000/svg" viewBox="${join(view, " ")}" ${size}>`,
        `<rect ${place(corner, "x", "y", pixel)} width="${view[2]}" height="${view[3]}" fill="white"/>`,
        `<g fill="none" ${pen} ${font} text-anchor="middle">`,
    ];
    for (name, index) in names { lines.push(element(name, shapes[index], pixel)); }
    join(lines + ["</g>", "</svg>\n"], "\n")
}
