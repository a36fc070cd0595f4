// The input with which each bundled notation opens.

import room from "../../examples/donald/room.donald";
import type { State } from "./state.js";

const PL0 = `VAR n, square;
BEGIN
  WHILE n < 5 DO BEGIN n := n + 1; square := n * n; ! square END
END.
`;

type Sample = Pick<State, "input"> & Partial<Pick<State, "tab" | "start" | "student">>;

const exercise = (input: string): Sample => ({ input, tab: "exercise", student: true });

export const SAMPLES: Record<string, Record<string, Sample>> = {
  Languages: {
    calc: { input: "a = 3; b = 4\nsqrt(a^2 + b^2)  # the long side\n" },
    json: { input: '{\n  "name": "Notare",\n  "sizes": [1, 2.5, 3e2],\n  "fast": true\n}\n' },
    where: { input: 'lower("Hand Saw") ends with "saw" and 7 / 2 between 3 and 4' },
    pl0: { input: PL0 },
    lox: {
      input: `fun counter() {
  var n = 0;
  fun next() { n = n + 1; return n; }
  return next;
}
var next = counter();
for (var i = 0; i < 3; i = i + 1) print next();
`,
    },
    python: { input: "def squares(limit=10):\n    return [n ** 2 for n in range(limit) if n % 2]\n", tab: "tree" },
    python_modernize: {
      input:
        'class Cache(object):  # comments stay\n    def get(self, key):\n        if key == None:\n            return u"nothing"\n',
    },
    proplog: { input: "+ Rain. Wet :- Rain ; Hose. Slippery :- Wet, Cold.\n- Wet. Slippery.\n" },
    pl1: { input: "do I = 1 by 5 to (n - 3/2) while (A < B);", tab: "tree" },
  },
  Exercises: {
    linear: exercise("3x + 2 = 11"),
    fractions: exercise("2/3 + 1/4"),
    gauss: exercise("[[0, 2, 4], [1, 1, 1]]"),
    dnf: exercise("¬(p → q ∧ r)"),
  },
  Definitions: {
    // Its first lines say how to run it from a shell.
    donald: { input: room.replace(/^(##.*\n)+\n/, "") },
    eden: { input: "table = 100;\nlamp is table + 10;\nwriteln(lamp);\ntable = 5;\nwriteln(lamp);\n" },
    eddi: {
      input: `FRUIT (name char key, price int);
FRUIT << ["pear", 4], ["fig", 9], ["apple", 3];
CHEAP is FRUIT : price < 5;
?CHEAP;
`,
    },
  },
  Grammars: {
    english: { input: "time flies like an arrow", tab: "readings" },
    logic: { input: "(Ax)(Fx v Gx) > -Pa & Q", tab: "tree" },
    ebnf: { input: "list = '( { item [ ', item ] } ');\nitem = 'a | list.\n" },
    notare: { input: 'l:expr "+" r:expr -> add | number', tab: "tree" },
    std: { input: "2.5e1", start: "number" },
    pl0_agents: { input: PL0, tab: "tree" },
  },
  "Grammars that compute": {
    infix: { input: "infixl 6 <+> a b = a + 2 * b;\n1 <+> 2 <+> 3;\n2 * 3 <+> 1;\n" },
    declare: { input: "{ int x; int y; x = y; }" },
    peano: { input: "s0 + ss0 * sss0" },
    anbn: { input: "aaabbb" },
    triple: { input: "abcabcabc" },
    palindrome: { input: "racecar" },
    squares: { input: "111111111" },
  },
};
