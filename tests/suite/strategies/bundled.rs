//! The bundled exercises, on random problems and as a student would use them.

use super::{bundled, check};
use notare::{Diagnosis, Status, Tutor};

#[derive(Clone, Copy, PartialEq)]
struct Fraction(i128, i128);

impl Fraction {
    fn new(top: i128, bottom: i128) -> Self {
        let (mut divisor, mut rest) = (top.abs(), bottom.abs());
        while rest != 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        Self(top / divisor * bottom.signum(), bottom.abs() / divisor)
    }

    fn apply(self, sign: char, Self(top, bottom): Self) -> Self {
        match sign {
            '+' => Self::new(self.0 * bottom + top * self.1, self.1 * bottom),
            '-' => self.apply('+', Self(-top, bottom)),
            '*' => Self::new(self.0 * top, self.1 * bottom),
            _ => self.apply('*', Self(bottom, top)),
        }
    }
}

impl std::fmt::Debug for Fraction {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        if self.1 == 1 { write!(f, "{}", self.0) } else { write!(f, "{}/{}", self.0, self.1) }
    }
}

fn eliminate(mut rows: Vec<Vec<Fraction>>) -> Vec<Vec<Fraction>> {
    let mut done = 0;
    for column in 0..rows[0].len() {
        let Some(found) = (done..rows.len()).find(|&row| rows[row][column].0 != 0) else { continue };
        rows.swap(done, found);
        let pivot: Vec<Fraction> = rows[done].iter().map(|entry| entry.apply('/', rows[done][column])).collect();
        for row in &mut rows {
            *row =
                row.iter().zip(&pivot).map(|(entry, other)| entry.apply('-', other.apply('*', row[column]))).collect();
        }
        rows[done] = pivot;
        done += 1;
    }
    rows
}

/// Takes steps at random from those that keep it on track, and gives the final term.
fn wander(mut tutor: Tutor, random: &mut fastrand::Rng) -> String {
    let result = tutor.answer(":solve").result;
    loop {
        let answer = tutor.answer(":next");
        if answer.status == Status::Finished {
            assert_eq!(Some(&answer.term), result.as_ref());
            return answer.term;
        }
        let step = random.choice(answer.next.unwrap()).unwrap_or_else(|| panic!("stuck at {}", answer.term));
        let step = if step.contains(" at [") { step } else { format!("{step} at []") };
        assert_eq!(tutor.answer(&step).diagnosis, Some(Diagnosis::Expected), "{step} on {}", answer.term);
    }
}

#[test]
fn gauss_ends_where_direct_elimination_does() {
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..40 {
        let (height, width) = (random.usize(1..5), random.usize(1..6));
        let mut entry = || Fraction::new(random.i128(-4..5) * random.i128(0..2), random.i128(1..3));
        let mut rows: Vec<Vec<Fraction>> = (0..height).map(|_| (0..width).map(|_| entry()).collect()).collect();
        if random.bool() {
            rows[0] = rows[height - 1].iter().map(|entry| entry.apply('*', Fraction(2, 1))).collect();
        }
        assert_eq!(wander(bundled("gauss", &format!("{rows:?}")), &mut random), format!("{:?}", eliminate(rows)));
    }
}

#[test]
fn linear_finds_the_solution() {
    let mut random = fastrand::Rng::with_seed(8);
    for _ in 0..12 {
        let [a, b, c, d, e] = [0; 5].map(|_| random.i128(1..7) * if random.bool() { 1 } else { -1 });
        let solution = Fraction::new(d, e).apply('-', Fraction(a * b, 1));
        if a != c {
            let end = wander(bundled("linear", &format!("{a} * (x + {b}) = {c} * x + {d}/{e}")), &mut random);
            assert_eq!(end, format!("x = {:?}", solution.apply('/', Fraction(a - c, 1))));
        }
    }
}

#[test]
fn fractions_finds_the_value() {
    let mut random = fastrand::Rng::with_seed(9);
    for _ in 0..25 {
        let [a, b, c] =
            [0; 3].map(|_| Fraction(random.i128(1..9) * if random.bool() { 1 } else { -1 }, random.i128(1..9)));
        let [one, two] = [0; 2].map(|_| random.choice(['+', '-', '*', '/']).unwrap());
        let end = wander(bundled("fractions", &format!("(({a:?}) {one} ({b:?})) {two} ({c:?})")), &mut random);
        assert_eq!(end, format!("{:?}", a.apply(one, b).apply(two, c)));
    }
}

#[test]
fn dnf_ends_in_normal_form_and_takes_its_own_lines() {
    let dnf = notare::Host::builder().build().unwrap().notation("dnf").unwrap();
    for seed in 0..20 {
        let mut tutor = Tutor::random(&dnf, seed, notare::Session::new()).unwrap();
        let mut student = dnf.tutor(tutor.answer("").term).unwrap();
        while let Some(hint) = tutor.answer(":hint").hint {
            let step = if hint.step.contains(" at [") { hint.step } else { format!("{} at []", hint.step) };
            let line = tutor.answer(&step).term;
            let answer = student.answer(&format!("> {line}"));
            assert_eq!((answer.correct, answer.term), (Some(true), line));
        }
        let end = student.answer("");
        assert!(end.status == Status::Finished && !end.term.contains(['→', '↔']) && !end.term.contains("¬("), "{end}");
    }
}

#[test]
fn gauss_takes_back_substitution_and_names_slips() {
    check(
        bundled("gauss", "[[2, 4, 6], [4, 9, 14]]"),
        r#"> [[1, 2, 6], [4, 9, 14]] => {"correct": false, "message": "You left out column 3. Multiply all of row 1 by 1/2."}
        > [[4, 2, 6], [9, 4, 14]]    => {"correct": false, "message": "Rows may be swapped, but columns may not."}
        > [[2, 4, 6], [0, 5, 10]]    => {"correct": true}
        > [[2, 4, 6]]                => {"correct": false, "diagnosis": "unknown"}
        > [[2, 0, -2], [0, 5, 10]]   => {"correct": true, "status": "ontrack"}
        > [[1, 0, -1], [0, 1, 2]]    => {"status": "finished"}"#,
    );
}

#[test]
fn a_mistake_is_told_in_terms_of_the_line_that_the_student_wrote() {
    check(
        bundled("linear", "3x + 2 = 11"),
        r#"> x = 13/3     => {"message": "When 2 moves to the other side, its sign changes."}
        > 3x + 2 = 20     => {"diagnosis": "unknown", "correct": false}
        subtract(x * x)   => {"status": "ontrack"}
        > x = 3           => {"correct": true, "status": "finished"}"#,
    );
}

#[test]
fn linear_follows_arithmetic_done_in_the_head_and_names_mistakes() {
    check(
        bundled("linear", "3 * x + 2 = 11"),
        r#":hint               => {"hint": {"step": "subtract(2)", "text": "Subtract 2 from both sides."}}
        > 3 * x = 11 + 2       => {"diagnosis": "buggy", "message": "When 2 moves to the other side, its sign changes."}
        > x + 2 = 11/3         => {"diagnosis": "buggy"}
        > 6 * x + 4 = 22       => {"diagnosis": "detour", "status": "ontrack"}
        :undo                  => {"term": "3 * x + 2 = 11"}
        > x + 2/3 = 11/3       => {"diagnosis": "expected", "status": "ontrack"}
        > x = 11/3 - 2/3       => {"diagnosis": "expected"}
        > x = 3                => {"status": "finished"}"#,
    );
}

#[test]
fn linear_takes_either_side_and_either_order() {
    check(
        bundled("linear", "2 = 5 - x"),
        r#":next      => {"next": ["add(x)", "flip", "subtract(5)"]}
        > 5 - x = 2   => {"diagnosis": "expected", "steps": ["flip"]}
        > x - 5 = -2  => {"diagnosis": "expected"}
        > x = 3       => {"status": "finished"}"#,
    );
}

#[test]
fn linear_calls_no_right_line_a_mistake() {
    check(
        bundled("linear", "5 - x = 2"),
        r#"> -x = -3 => {"diagnosis": "expected"}
        > 3 = x      => {"diagnosis": "expected", "status": "ontrack"}"#,
    );
    check(bundled("linear", "3 * x = 9"), r#"> 3 = x => {"diagnosis": "expected", "status": "ontrack"}"#);
}

#[test]
fn the_right_result_is_taken_however_far_off() {
    check(bundled("linear", "5 * (x - 1) + 2 = 2 * x + 9"), r#"> x = 4 => {"status": "finished"}"#);
    check(bundled("fractions", "2/3 * 3/4 - (1/2)/(3/4)"), r#"> -1/6 => {"status": "finished"}"#);
}

#[test]
fn a_slip_in_arithmetic_is_not_given_an_invented_cause() {
    check(bundled("linear", "3 * x = 9"), r#"> x = 4 => {"diagnosis": "unknown"}"#);
}

#[test]
fn fractions_follows_what_students_write() {
    check(
        bundled("fractions", "(2/3)/(4/9)"),
        r#"> 8/27       => {"diagnosis": "buggy", "message": "To divide by 4/9, turn it upside down before you multiply."}
        > 2/3 * 9/4     => {"steps": ["invert"]}
        > 2/1 * (3/4)   => {"diagnosis": "expected"}
        > 6/4           => {"diagnosis": "expected"}
        > 3/4           => {"diagnosis": "buggy"}
        > 3/2           => {"status": "finished"}"#,
    );
    check(
        bundled("fractions", "1/2 + 1/3 + 1/4"),
        r#"> 6/12 + 4/12 + 3/12 => {"diagnosis": "expected"}
        > (6 + 4 + 3)/12        => {"diagnosis": "expected"}
        > 13/12                 => {"status": "finished"}"#,
    );
    check(
        bundled("fractions", "1/2 + 1/3"),
        r#"> 1/3 + 1/2 => {"diagnosis": "expected"}
        > 2/6 + 3/6    => {"steps": ["common(6)"]}"#,
    );
    check(bundled("fractions", "3 * 2/5"), r#"> 6/15 => {"diagnosis": "buggy"}"#);
}
