// What one can start from: the steps of the tour, and the bundled notations.

import config from "../notations/config.toml";
import query from "../notations/Query.g4";
import settings from "../notations/settings.lark";
import workout from "../notations/workout.toml";
import { SAMPLES } from "./samples.js";
import { BLANK, type State } from "./state.js";

export interface Starter {
  /** The fragment that opens it, as in `#calc`. */
  name: string;
  group: string;
  description: string;
  state: State;
}

function own(name: string, description: string, state: Partial<State>): Starter {
  return { name, group: "The tour", description, state: { ...BLANK, ...state } };
}

export const FIRST = own("workout", "A language for workouts", {
  notation: workout,
  input: "1 km jog,   # warm up\n3 x (400 m run, 2 x 50 m skip),\n1 km walk\n",
});

export const STARTERS: Starter[] = [
  FIRST,
  own("mistakes", "Errors in place, and a tree all the same", {
    notation: workout,
    input: "1 km jog\n3 x (400 m run, 200 m walk;\n",
  }),
  own("ambiguity", "Every reading, with its value", {
    notation: workout.replace(/^\[precedence\]\n.*\n/m, (lines) => lines.replace(/^(?=.)/gm, "# ")),
    input: "3 x 400 m run, 1 km walk\n",
    tab: "readings",
  }),
  own("extend", "JSON with comments and sizes, by extending it", {
    notation: config,
    input: '{\n  cache: 64 MiB,   // a size\n  hosts: ["north", "south"],\n}\n',
  }),
  own("antlr", "An ANTLR 4 grammar, as it stands", {
    notation: query,
    format: "g4",
    input: "select item, price from orders\nwhere price > 20 and not item = 'saw'\n",
    tab: "tree",
  }),
  own("lark", "A Lark grammar, as it stands", {
    notation: settings,
    format: "lark",
    input: 'title = "Notare"\nsizes = [1, 2.5, [-3]]\n',
    tab: "tree",
  }),
  ...Object.entries(SAMPLES).flatMap(([group, samples]) =>
    Object.entries(samples).flatMap(([name, sample]) =>
      BUNDLED.filter((it) => it.name === name).map(({ description, text }) => ({
        name,
        group,
        description,
        state: { ...BLANK, notation: text, base: name, ...sample },
      })),
    ),
  ),
];

/** Each step has its label, its starter, and a word on what to look at. */
export const TOUR: [label: string, starter: string, advice?: string][] = [
  ["A language", "workout"],
  [
    "Mistakes",
    "mistakes",
    "Every grammar gets such messages. Point at a red mark to repair it, or see that there is still a tree.",
  ],
  [
    "Ambiguity",
    "ambiguity",
    "With the precedence commented out, this input has two readings. Take out the two # signs on lines 14 and 15.",
  ],
  ["Extending JSON", "extend", "A notation can build on another, with its rules and its actions."],
  [
    "ANTLR and Lark",
    "antlr",
    "Paste a .g4 or .lark grammar over this one. Move the cursor in the input, and the tree follows.",
  ],
  [
    "A drawing",
    "donald",
    "Each shape is a definition that stays true. Change table_x, and the lamp and its cable follow.",
  ],
  ["An exercise", "linear", "This tutor is a notation too. Try a usual mistake, such as 3x = 13."],
];
