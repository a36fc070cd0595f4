import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from test_values import SUMS, coded

import notare

DEEP = 200_000
ENDLESS = {"operations": "1000G"}


def depth_of(value):
    depth = 0
    while isinstance(value, list) and value:
        value, depth = value[0], depth + 1
    return depth


def test_deep_input_crashes_nothing_even_on_a_small_stack():
    def work():
        json, text = notare.load("json"), "[" * DEEP + "]" * DEEP
        value = json.run(text)
        chain = notare.loads(SUMS, actions={"add": lambda **both: [both["l"], both["r"]]}).run("1+" * DEEP + "1")
        changed = coded("let a = env.x; a.push(1); a").run("", {"x": value})
        root = json.parse(text)
        assert len(str(root)) > DEEP
        return depth_of(value), depth_of(chain), depth_of(changed), sum(1 for _ in root.descendants()) >= DEEP

    usual = threading.stack_size(1 << 20)
    try:
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(work).result() == (DEEP - 1, DEEP, DEEP - 1, True)
    finally:
        threading.stack_size(usual)


DOUBLED = "let a = [`word`]; for i in 0..60 { a = [a, a]; }"


@pytest.mark.parametrize(
    ("limit", "value", "code"),
    [
        ("memory", "20M", "let a = []; loop { a.push(`${a.len()}`); }"),
        ("memory", "20M", DOUBLED + " a"),
        ("memory", "20M", DOUBLED + " `${a}`.len()"),
        ("memory", "20M", DOUBLED + " a.to_string(); 1"),
        ("operations", 1000, "loop {}"),
        ("depth", 100, "fn f(n) { 1 + f(n) } f(1)"),
        ("seconds", 0.05, "loop {}"),
        ("seconds", 0.05, DOUBLED + " a"),
    ],
)
def test_limits_hold(limit, value, code):
    notation = coded(code, limits={**ENDLESS, limit: value})
    with pytest.raises(notare.LimitError, match=limit):
        notation.run("")
    with pytest.raises(notare.LimitError, match=limit):
        notation.compile("")()


@pytest.mark.parametrize("functions", [{}, {"unused": print}])
def test_another_thread_can_interrupt_a_run(functions):
    """It could not, unless it had its turn."""
    notation = coded("loop {}", limits={**ENDLESS, "seconds": 60}, functions=functions)
    for run in (lambda: notation.run(""), notation.compile(""), lambda: notation.session().run("")):
        threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            run()


def test_ctrl_c_stops_a_parse():
    notation = notare.loads(
        """rules.s = 's s s | s s | "a" | "" { spin() }'\ncode = 'fn spin() { loop {} }'""", limits=ENDLESS
    )
    threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        notation.parse("aaab")


def test_ctrl_c_stops_loading():
    threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        notare.loads("rules.s = '.'\ncode = 'loop {}'", limits=ENDLESS)


def test_a_tree_of_tuples_that_rhai_may_read_is_not_copied_for_each_node():
    where = notare.load("where", actions={"add": lambda **both: [both["l"], "+"]}, limits={"memory": "100M"})
    assert depth_of(where.run("1+" * 20_000 + "1")) == 20_000


@pytest.mark.parametrize(
    "work", ["notare.load('pl0').compile('while 0=0 do.')", "lambda: sleepy.run('[' + '1,' * 9999 + '1]')"]
)
def test_the_interpreter_can_exit_while_a_daemon_thread_is_at_work(work):
    script = f"""if True:
        import notare, threading, time
        sleepy = notare.load('json', actions={{'number': lambda: time.sleep(0.001)}})
        threading.Thread(target={work}, daemon=True).start()
        time.sleep(0.05)
    """
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_threads_share_a_program():
    def slowly(number):
        time.sleep(0.001)
        return number

    program = notare.loads(SUMS.replace("env[name]", "slowly(env[name])"), functions={"slowly": slowly}).compile(
        "a + a"
    )
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda a: program({"a": a}), range(50))) == list(range(0, 100, 2))


def test_a_session_takes_one_call_at_a_time():
    session = coded("again()", functions={"again": lambda: session.run("")}).session()
    with pytest.raises(RuntimeError, match="one call at a time"):
        session.run("")
