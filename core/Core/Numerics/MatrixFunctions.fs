/// Functions of a square matrix that need not be symmetric. They are found by Newton's iterations, because the
/// triangular matrices of a stack have no basis of eigenvectors.
module internal RbmFunctional.Core.MatrixFunctions

open RbmFunctional.Engine

[<Literal>]
let private MostIterations = 100

/// The iterations converge quadratically, so a step this small leaves an error of the order of rounding.
[<Literal>]
let private LastStep = 1e-8

/// NaN throughout where there is no inverse.
let inverse (matrix: Dense) : Dense =
    match Factor.Lu matrix with
    | null -> Dense(matrix.Rows, matrix.Rows, Array.create matrix.Values.Length nan)
    | factor -> factor.Inverse()

/// The matrix plus a multiple of the identity.
let shift (by: float) (matrix: Dense) : Dense =
    matrix.Plus(by, Dense.Identity matrix.Rows)

let private halfway (a: Dense) (b: Dense) : Dense = a.Plus(1.0, b).Scale 0.5

let private isSettled (before: Dense) (after: Dense) : bool =
    not (Array.exists2 (fun a b -> abs (a - b) > LastStep * max 1.0 (abs b)) before.Values after.Values)

/// The projector onto the invariant subspace of the eigenvalues whose real part exceeds a threshold.
let projectorAbove (threshold: float) (matrix: Dense) : Dense =
    let rec toSign (x: Dense) (left: int) =
        let next = halfway x (inverse x)

        if left = 0 || isSettled x next then
            next
        else
            toSign next (left - 1)

    (toSign (shift -threshold matrix) MostIterations |> shift 1.0).Scale 0.5

/// Denman and Beavers' iteration, for eigenvalues with positive real parts.
let inverseRoot (matrix: Dense) : Dense =
    let rec refine (root: Dense) (reciprocal: Dense) (left: int) =
        let next = halfway reciprocal (inverse root)

        if left = 0 || isSettled reciprocal next then
            next
        else
            refine (halfway root (inverse reciprocal)) next (left - 1)

    refine matrix (Dense.Identity matrix.Rows) MostIterations
