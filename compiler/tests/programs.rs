//! How a program prints, and which programs the verifier refuses.

use odesmith_compiler::program::{
    Address, Affine, Binary, Builder, Condition, Index, Library, Loop, MOST_CARRIED, MOST_INTEGERS, Operation, Program,
    Statement, Unary, Value,
};
use odesmith_runtime::internal::Function;

/// The whole of an array that is only read, and of one that is written.
const X: Address = Address { region: 0, index: None, offset: 0 };
const Y: Address = Address { region: 1, index: None, offset: 0 };
const N: Index = Index::ARGUMENT;

/// A program on eight numbers in each array, with an argument from 0 to 8.
fn built(write: impl FnOnce(&mut Builder)) -> Program {
    let mut builder = Builder::new(&[("input", false), ("output", true)], [0, 8]);
    builder.region("x", 0, 8);
    builder.region("y", 1, 8);
    write(&mut builder);
    builder.finish()
}

/// One that the builder would not write.
fn listed(statements: &[(Operation, u8)]) -> Program {
    let statements = statements.iter().cloned().map(|(operation, width)| Statement { operation, width }).collect();
    Program { statements, ..built(|_| {}) }
}

fn changed(mut program: Program, change: impl FnOnce(&mut Program)) -> Program {
    change(&mut program);
    program
}

fn fill(builder: &mut Builder, address: Address, width: u8) {
    let ones = builder.constant(&[1.0; 4][..width.into()]);
    builder.store(address, ones);
}

/// A loop that stores one number at its cursor.
fn sweep(builder: &mut Builder, count: impl Into<Affine>, start: impl Into<Affine>, step: i32) {
    let (cursors, _) = builder.open_loop(count.into(), &[(start.into(), step)], &[]);
    fill(builder, Y.indexed(cursors[0]), 1);
    builder.close(&[]);
}

/// For each i below the argument, a sweep of `extra` + i numbers down from the ith.
fn triangle(extra: i32) -> Program {
    built(|b| {
        let i = b.open_loop(Affine::of(N, 1, 0), &[(0.into(), 1)], &[]).0[0];
        sweep(b, Affine::of(i, 1, extra), Affine::of(i, 1, 0), -1);
        b.close(&[]);
    })
}

fn at_half(whole: Affine, offset: i32) -> Program {
    built(|b| {
        let half = b.half(whole);
        fill(b, Y.indexed(half).plus(offset), 1);
    })
}

fn with_halves(count: usize) -> Program {
    built(|b| (0..count).for_each(|_| _ = b.half(0.into())))
}

fn carrying(count: usize) -> Program {
    built(|b| {
        let one = b.constant(&[1.0]);
        let (_, carried) = b.open_loop(1.into(), &[], &vec![one; count]);
        b.close(&carried);
    })
}

fn head(program: &mut Program) -> &mut Loop {
    let Operation::Loop(head) = &mut program.statements[0].operation else { panic!("it starts with no loop") };
    head
}

#[test]
fn a_program_prints_one_statement_to_a_line() {
    let program = built(|b| {
        b.note("a sum of squares");
        let (zeros, pairs) = (b.constant(&[0.0, -0.0]), b.half(Affine::of(N, 1, 0)));
        let (cursors, sums) = b.open_loop(Affine::of(pairs, 1, 0), &[(Affine::of(pairs, -2, 8), 2)], &[zeros]);
        let x = b.load(X.indexed(cursors[0]), 2);
        b.name(x, "x".into());
        b.negate(x);
        let sum = b.multiply_add(x, x, sums[0]);
        let sums = b.close(&[sum]);
        b.open_block();
        b.exit(Condition::AtMost(N, 1));
        let total = b.reduce(Binary::Add, sums[0], 1);
        b.exit(Condition::Any(total));
        b.store(Y.plus(3), total);
        b.call(Library::Apply(Function::Ln), Y.plus(3), 1);
        b.close(&[]);
    });
    let expected = "\
i0 from 0 to 8
x = input[0..8]
y = output[0..8]
; a sum of squares
v1 = constant.2 0.0, -0.0
i1 = half i0
loop i1 times, i2 from -2 * i1 + 8 by 2 with v1
  v4 = carried.2 0
  v5 = load.2 x[i2] ; x
  v6 = multiplyadd.2 v5, v5, v4
end with v6
v8 = carried.2 0
block
  exit if i0 <= 1
  v11 = high.1 v8
  v12 = low.1 v8
  v13 = add.1 v12, v11
  exit if any v13
  store.1 y[3], v13
  call.1 Apply(Ln), y[3]
end
";
    assert_eq!(program.verify().unwrap().to_string(), expected);
}

#[test]
fn programs_that_just_fit_are_verified() {
    for program in [
        built(|b| fill(b, Y.plus(4), 4)),
        built(|b| b.call(Library::Raise, Y, 4)),
        built(|b| sweep(b, Affine::of(N, 1, 0), 0, 1)),
        built(|b| sweep(b, 4, 6, -2)),
        triangle(1),
        at_half(Affine::of(N, 1, 1), 3),
        at_half(Affine::of(N, 1, -1), 1),
        with_halves(MOST_INTEGERS - 3),
        carrying(MOST_CARRIED),
    ] {
        assert_eq!(program.clone().verify().err(), None, "{program}");
    }
}

#[track_caller]
fn assert_refused(cases: impl IntoIterator<Item = (Program, &'static str)>) {
    for (case, (program, fault)) in cases.into_iter().enumerate() {
        assert_eq!(program.verify().err().as_deref(), Some(fault), "case {case}");
    }
}

#[test]
fn programs_that_could_leave_their_memory_are_refused() {
    let empty = || built(|_| {});
    assert_refused([
        (changed(empty(), |it| it.arrays[0].length = 1 << 28), "an array is too long"),
        (changed(empty(), |it| it.regions[1].array = 2), "a region has no array"),
        (changed(empty(), |it| it.regions[1].array = 0), "two regions overlap"),
        (changed(empty(), |it| it.regions[1].length = 9), "a region leaves its array"),
        (changed(empty(), |it| it.regions[1].start = usize::MAX), "a region leaves its array"),
        (built(|b| fill(b, Address { region: 2, ..Y }, 1)), "statement 1 names no region"),
        (built(|b| fill(b, X, 1)), "statement 1 writes to an array that is only read"),
        (built(|b| b.call(Library::Apply(Function::Exp), X, 1)), "statement 0 writes to an array that is only read"),
        (built(|b| fill(b, Y.plus(-1), 1)), "statement 1 may leave its region"),
        (built(|b| fill(b, Y.plus(5), 4)), "statement 1 may leave its region"),
        (built(|b| fill(b, Y.indexed(N), 1)), "statement 1 may leave its region"),
        (listed(&[(Operation::Load(X.plus(7)), 2)]), "statement 0 may leave its region"),
        (listed(&[(Operation::Broadcast(X.plus(8)), 2)]), "statement 0 may leave its region"),
        (built(|b| b.call(Library::Raise, Y.plus(1), 4)), "statement 0 may leave its region"),
        (built(|b| sweep(b, Affine::of(N, 1, 1), 0, 1)), "statement 2 may leave its region"),
        (built(|b| sweep(b, 4, 5, -2)), "statement 2 may leave its region"),
        (triangle(2), "statement 3 may leave its region"),
        (at_half(Affine::of(N, 1, 2), 3), "statement 2 may leave its region"),
        (at_half(Affine::of(N, 1, -1), 0), "statement 2 may leave its region"),
    ]);
}

#[test]
fn programs_whose_whole_numbers_could_overflow_or_round_are_refused() {
    // An index of one value, with a sum of its multiples that is 99.
    let cancelling = |factors: &[i32]| {
        built(|b| {
            let i = b.open_loop(1.into(), &[((1 << 29).into(), 1)], &[]).0[0];
            sweep(b, 1, Affine { terms: factors.iter().map(|factor| (i, *factor)).collect(), constant: 99 }, 1);
            b.close(&[]);
        })
    };
    // Each index is 0, but the bounds would be found with a product that has more than 53 bits.
    let amplified = built(|b| {
        let i = b.open_loop(1.into(), &[(0.into(), 1)], &[]).0[0];
        let j = b.open_loop(1.into(), &[(Affine::of(i, i32::MAX, 0), 1)], &[]).0[0];
        sweep(b, 1, Affine::of(j, i32::MAX, 0), 1);
        b.close(&[]);
        b.close(&[]);
    });
    assert_refused([
        (changed(built(|_| {}), |it| it.argument = [0, i32::MAX]), "has too large an index"),
        (built(|b| sweep(b, i32::MAX, 0, 1)), "statement 0 has too large an index"),
        (built(|b| sweep(b, 3, 0, i32::MAX)), "statement 0 has too large an index"),
        (at_half((1 << 29).into(), -1 << 28), "statement 2 has too large an offset"),
        (cancelling(&[i32::MAX, i32::MAX, -i32::MAX, -i32::MAX]), "statement 1 has too large an index"),
        (cancelling(&[8, -8]), "statement 1 has too large an index"),
        (amplified, "statement 2 has too large an index"),
    ]);
}

#[test]
fn malformed_programs_are_refused() {
    use Operation::{Block, Carried, End, Exit, Half, Load};
    let (one, two) = (|| (Load(X), 1), || (Load(X), 2));
    let unary = |operation, width| (Operation::Unary(operation, Value(0)), width);
    let binary = |operation, width| (Operation::Binary(operation, Value(0), Value(1)), width);
    let (swept, carried) = (|| built(|b| sweep(b, 1, 0, 1)), || carrying(1));
    assert_refused([
        (changed(built(|_| {}), |it| it.indices = 0), "defines an index that the program lacks"),
        (listed(&[(Half(Index(1), 0.into()), 0)]), "statement 0 defines an index that the program lacks"),
        (listed(&[(Half(N, 0.into()), 0)]), "statement 0 defines an index twice"),
        (with_halves(MOST_INTEGERS - 2), "statement 11 needs too many indices at once"),
        (
            built(|b| {
                sweep(b, 1, 0, 1);
                fill(b, Y.indexed(Index(1)), 1);
            }),
            "statement 5 reads an index that is not in scope",
        ),
        (built(|b| sweep(b, Affine::of(Index(1), 1, 0), 0, 1)), "statement 0 reads an index that is not in scope"),
        (listed(&[unary(Unary::Sqrt, 1)]), "statement 0 reads a value that is not in scope"),
        (
            listed(&[(Block, 0), one(), (End(vec![]), 0), (Operation::Store(Y, Value(1)), 1)]),
            "statement 3 reads a value that is not in scope",
        ),
        (listed(&[(Load(X), 3)]), "statement 0 has no such width"),
        (listed(&[one(), unary(Unary::Splat, 1)]), "statement 1 has no such width"),
        (listed(&[one(), two(), binary(Binary::Add, 2)]), "statement 2 mixes widths"),
        (listed(&[one(), one(), binary(Binary::Join, 4)]), "statement 2 mixes widths"),
        (listed(&[two(), unary(Unary::High, 2)]), "statement 1 mixes widths"),
        (listed(&[two(), (Operation::Store(Y, Value(0)), 4)]), "statement 1 mixes widths"),
        (listed(&[one(), unary(Unary::ShiftLeft(64), 1)]), "statement 1 shifts too far"),
        (listed(&[one(), unary(Unary::ShiftRight(0), 1)]), "statement 1 shifts too far"),
        (changed(swept(), |it| head(it).cursors[0].step = 0), "statement 0 has no first cursor that moves"),
        (changed(swept(), |it| head(it).cursors.clear()), "statement 0 has no first cursor that moves"),
        (carrying(MOST_CARRIED + 1), "statement 1 carries too many values"),
        (listed(&[(Carried(0), 1)]), "statement 0 is out of step with the values that a loop carries"),
        (
            changed(carried(), |it| it.statements[2].width = 4),
            "statement 2 is out of step with the values that a loop carries",
        ),
        (
            changed(carried(), |it| it.statements[3].operation = End(vec![])),
            "statement 3 hands on other values than were carried",
        ),
        (changed(carried(), |it| it.statements.truncate(4)), "the last loop lacks its results"),
        (listed(&[(End(vec![]), 0)]), "statement 0 ends nothing"),
        (listed(&[(Block, 0)]), "statement 0 has no end"),
        (listed(&[(Exit(Condition::AtMost(N, 0)), 0)]), "statement 0 is in no block"),
    ]);
}
