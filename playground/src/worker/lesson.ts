// A student's lines are all the state there is. One more line goes to the tutor at hand; any other change replays them.

import type { Answer, Tutor } from "notare-lang";
import { HINT, type Lesson, type Question } from "../protocol.js";
import { message } from "./bounds.js";
import { notationOf } from "./loaded.js";

let kept: { tutor: Tutor; problem: string; lines: string[]; lesson: Lesson } | undefined;

/** Of the tutor's commands, only the hint is passed on. */
function judge(tutor: Tutor, line: string): Lesson["verdicts"][number] {
  if (line === HINT) return { ...bounded(tutor.answer(HINT)), isStep: false };
  const step = /^\p{L}/u.test(line) ? tutor.answer(line) : undefined;
  if (step && step.diagnosis !== "syntax") return { ...bounded(step), isStep: true };
  return { ...bounded(tutor.answer(`> ${line}`)), isStep: false };
}

function bounded({ term, status, diagnosis, correct, ...words }: Answer): Answer {
  return {
    text: "",
    term: message(term),
    status,
    diagnosis,
    correct,
    message: words.message && message(words.message),
    options: words.options?.slice(0, 20).map(message),
    hint: words.hint && { step: message(words.hint.step), text: message(words.hint.text), path: [] },
  };
}

export function lesson({ source, input, lines }: Question<"lesson">): Lesson {
  const notation = notationOf(source);
  let work = kept;
  // If a line throws, the tutor is in no known state.
  kept = undefined;
  if (work?.tutor.notation !== notation || work.problem !== input || work.lines.some((it, at) => it !== lines[at])) {
    work?.tutor.free();
    const tutor = notation.tutor(input);
    work = { tutor, problem: input, lines: [], lesson: { status: tutor.answer().status, verdicts: [] } };
  }
  for (const line of lines.slice(work.lines.length)) {
    const verdict = judge(work.tutor, line);
    work.lesson.verdicts.push(verdict);
    work.lesson.status = verdict.status;
  }
  kept = { ...work, lines };
  return work.lesson;
}
