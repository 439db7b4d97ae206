//! What formulas do to their process: its heap, its mappings and its memory.
//!
//! These tests measure the whole process, so they take turns. `EXPRLIFT_CYCLES` lengthens the soak.

#![cfg(target_os = "linux")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::fs::read_to_string;
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

use exprlift::{Compiler, Engine, ErrorKind, Execution, Formula, Type};

struct Counting;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

// SAFETY: It only counts, and passes everything on.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: The caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: As above.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn my_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn compiler() -> Compiler {
    Compiler::default().input("x", Type::F64)
}

fn in_batch(formula: &Formula, x: f64) -> f64 {
    let mut out = [0.0];
    formula.batch(1).column("x", &[x]).run(&mut out).unwrap();
    out[0]
}

/// Compiles `x + k`, and runs it in one of the three ways that each have code of their own.
fn compile_and_call(k: usize) -> Formula {
    let formula = compiler().compile(&format!("x + {k}")).unwrap();
    let sum = match k % 16 {
        0 => formula.eval(&[0.5.into()]).unwrap().get().unwrap(),
        1 => formula.function().unwrap().call(0.5).unwrap(),
        _ => in_batch(&formula, 0.5),
    };
    assert_eq!(sum, k as f64 + 0.5);
    formula
}

fn resident_bytes() -> usize {
    let status = read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    line.trim_end_matches("kB").trim().parse::<usize>().unwrap() << 10
}

/// The size and the permissions of each mapping that is no file's.
fn anonymous_mappings() -> Vec<(usize, String)> {
    let maps = read_to_string("/proc/self/maps").unwrap();
    let mapping = |line: &str| {
        let fields: Vec<&str> = line.split_whitespace().collect();
        let (start, end) = fields[0].split_once('-')?;
        let [start, end] = [start, end].map(|address| usize::from_str_radix(address, 16).unwrap());
        (fields.len() == 5).then(|| (end - start, fields[1].to_owned()))
    };
    maps.lines().filter_map(mapping).collect()
}

fn executable_bytes() -> usize {
    anonymous_mappings()
        .iter()
        .filter(|(_, permissions)| permissions.contains('x'))
        .map(|(size, _)| size)
        .sum()
}

#[test]
fn a_typed_call_allocates_nothing() {
    let _turn = my_turn();
    let compiler = compiler().function("Half", |x: f64| x / 2.0);
    for source in ["Math.Sin(x) * x Mod 3", "Half(x) + 1"] {
        let function = compiler.compile(source).unwrap().function::<f64, f64>().unwrap();
        // These leave the fast path, and the first to do so sets up the thread's scratch space.
        let awkward = [f64::NAN, 1e300];
        function.call(awkward[0]).unwrap();
        let before = ALLOCATIONS.get();
        assert!([1.5, -2.0].into_iter().chain(awkward).all(|x| function.call(x).is_ok()));
        assert_eq!(ALLOCATIONS.get(), before, "{source}");
    }
}

#[test]
fn compiling_calling_and_dropping_leaves_memory_flat() {
    let _turn = my_turn();
    let cycles = std::env::var("EXPRLIFT_CYCLES").map_or(8_000, |count| count.parse().unwrap());
    (0..500).for_each(|k| drop(compile_and_call(k)));
    let (resident, executable) = (resident_bytes(), executable_bytes());
    (0..cycles).for_each(|k| drop(compile_and_call(k)));
    println!("{cycles} cycles: {resident} bytes resident before, {} after", resident_bytes());
    assert!(resident_bytes() < resident + (1 << 20));
    assert_eq!(executable_bytes(), executable);
}

#[test]
fn twenty_thousand_formulas_from_many_threads_live_in_code_that_is_not_writable() {
    let _turn = my_turn();
    let before = executable_bytes();
    let formulas: Vec<Formula> = std::thread::scope(|scope| {
        let threads = [0, 1, 2, 3].map(|part| {
            scope
                .spawn(move || (5000 * part..).take(5000).map(compile_and_call).collect::<Vec<_>>())
        });
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    assert!(executable_bytes() >= before + formulas.len() * 4096);
    assert!(!anonymous_mappings().iter().any(|(_, permissions)| permissions.contains("wx")));
    assert!(
        formulas
            .iter()
            .enumerate()
            .step_by(7)
            .all(|(k, formula)| in_batch(formula, 1.0) == k as f64 + 1.0)
    );
    drop(formulas);
    assert_eq!(executable_bytes(), before);
}

#[test]
fn freeing_every_other_formula_returns_memory_and_splits_no_mapping() {
    let _turn = my_turn();
    let (even, odd): (Vec<_>, Vec<_>) =
        (0..500).map(|k| (compile_and_call(2 * k), compile_and_call(2 * k + 1))).unzip();
    let (mappings, resident) = (anonymous_mappings().len(), resident_code_bytes());
    drop(even);
    assert!(anonymous_mappings().len() <= mappings);
    assert_eq!(resident_code_bytes(), resident / 2);
    assert!((0..).zip(&odd).all(|(k, formula)| in_batch(formula, 0.0) == f64::from(2 * k + 1)));
}

/// The memory that the executable mappings which are no file's really take.
fn resident_code_bytes() -> usize {
    let (mut is_code, mut kilobytes) = (false, 0);
    for line in read_to_string("/proc/self/smaps").unwrap().lines() {
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["Rss:", size, _] if is_code => kilobytes += size.parse::<usize>().unwrap(),
            [range, permissions, _, _, _, ref file @ ..] if range.contains('-') => {
                is_code = permissions.contains('x') && file.is_empty();
            }
            _ => {}
        }
    }
    kilobytes << 10
}

/// Makes `mprotect` fail for executable memory in this thread, as SELinux would.
fn refuse_executable_memory() {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD, BPF_RET, BPF_W};
    const CALL_NUMBER: u32 = 0;
    const THIRD_ARGUMENT: u32 = 32;
    let step = |code: u32, k, skipped_if_not| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf: skipped_if_not,
        k,
    };
    let mut steps = [
        step(BPF_LD | BPF_W | BPF_ABS, CALL_NUMBER, 0),
        step(BPF_JMP | BPF_JEQ, libc::SYS_mprotect as u32, 3),
        step(BPF_LD | BPF_W | BPF_ABS, THIRD_ARGUMENT, 0),
        step(BPF_JMP | BPF_JSET, libc::PROT_EXEC as u32, 1),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EACCES as u32, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let filter = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    // SAFETY: The kernel copies the filter, which is valid for the call.
    let statuses = unsafe {
        [
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0),
            libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &filter),
        ]
    };
    assert_eq!(statuses, [0, 0]);
}

fn assert_works_everywhere(formula: &Formula) {
    assert_eq!(formula.eval(&[3.0.into()]), Ok(6.0.into()));
    assert_eq!(formula.function::<f64, f64>().unwrap().call(3.0), Ok(6.0));
    assert_eq!(in_batch(formula, 3.0), 6.0);
}

#[test]
fn the_interpreter_takes_over_when_executable_memory_is_refused() {
    const IS_CHILD: &str = "EXPRLIFT_TEST_CHILD";
    if std::env::var_os(IS_CHILD).is_some() {
        refuse_executable_memory();
        let formula = compiler().compile("2 * x").unwrap();
        assert_eq!(formula.execution(), Execution::Interpreter);
        assert_works_everywhere(&formula);
        assert_eq!(
            compiler().engine(Engine::Jit).compile("2 * x").unwrap_err().kind(),
            ErrorKind::Unsupported
        );
        return println!("{}", formula.fallbacks()[0]);
    }
    let _turn = my_turn();
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child
        .args(["the_interpreter_takes_over", "--nocapture"])
        .env(IS_CHILD, "1")
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && report.contains("this host cannot run generated code"),
        "{output:?}"
    );

    // The refusal may also begin after a formula was compiled, and before its code is needed.
    let (formula, before) = (compiler().compile("2 * x").unwrap(), executable_bytes());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            refuse_executable_memory();
            assert_works_everywhere(&formula);
            assert_eq!(compiler().compile("3 * x").unwrap().execution(), Execution::Interpreter);
        });
    });
    assert_eq!(compiler().compile("3 * x").unwrap().execution(), Execution::Jit);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            refuse_executable_memory();
            let refused = compiler().engine(Engine::Jit).compile("2 * x").unwrap_err();
            assert_eq!(refused.kind(), ErrorKind::Unsupported);
        });
    });
    assert_eq!(executable_bytes(), before);
}
