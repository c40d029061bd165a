/// Random models with their data, and ways to compare fits.
module RbmFunctional.PropertyTests.Generators

open System
open FsCheck.FSharp
open FsCheck.Xunit
open MathNet.Numerics.Distributions
open RbmFunctional
open RbmFunctional.FSharp

/// Every property replays one seed, so a failure in CI repeats on any machine.
type SeededAttribute() =
    inherit PropertyAttribute(Replay = "(20261221, 1234567)", MaxTest = 60, QuietOnSuccess = true)

type Kind =
    | Probit
    | Counts
    | Weibull
    | Curve
    | Instrumented

/// Everything that a random model and its data follow from.
type Case = { Kind: Kind; Rows: int; Seed: int }

type Sample =
    {
        X: float[]
        Z: float[]
        Noise: float[]
    }

let private casesOf kinds =
    gen {
        let! kind = Gen.elements kinds
        let! rows = Gen.choose (40, 90)
        let! seed = Gen.choose (0, 1_000_000)

        return
            {
                Kind = kind
                Rows = rows
                Seed = seed
            }
    }
    |> Arb.fromGen

let objectives = casesOf [ Probit; Counts; Weibull; Curve ]

let models = casesOf [ Probit; Counts; Weibull; Curve; Instrumented ]

/// A stream for a case's other random choices.
let randomOf case =
    RandomStream.create (int64 case.Seed) 1L

let normals (random: Random) count =
    Array.init count (fun _ -> Normal.Sample(random, 0.0, 1.0))

let sampleOf case =
    let random = RandomStream.create (int64 case.Seed) 0L

    {
        X = normals random case.Rows
        Z = normals random case.Rows
        Noise = normals random case.Rows
    }

let take (rows: int[]) sample =
    let pick (values: float[]) = Array.map (Array.get values) rows

    {
        X = pick sample.X
        Z = pick sample.Z
        Noise = pick sample.Noise
    }

/// A model of a sample in two given expressions, so that a property can choose their parameterisation.
let modelIn (a: Expr) (b: Expr) kind sample =
    let response make =
        Expr.Column(Array.map2 make sample.X sample.Noise)

    let x = Expr.Column sample.X
    let eta = a + b * x

    match kind with
    | Probit -> Model.objective (Expr.NormalLogCdf(response (fun x noise -> float (sign (0.5 * x + noise))) * eta))
    | Counts ->
        Model.objective (
            response (fun x noise -> floor (exp (1.0 + 0.3 * x + 0.4 * noise))) * eta
            - exp eta
        )
    | Weibull -> (let z = response (fun x noise -> 0.5 * x + 0.5 * noise) - eta in Model.objective (z - exp z))
    | Curve -> Model.objective (-((response (fun x noise -> tanh (0.4 * x) + 0.2 * noise) - tanh eta) ** 2.0))
    | Instrumented ->
        let residual =
            response (fun x noise -> 1.0 + x + noise)
            - a
            - b * (x + 0.3 * Expr.Column sample.Noise)

        Model.equations
            [
                Equation.Of residual
                Equation.Of((2.0 + x + 0.5 * Expr.Column sample.Z) * residual)
            ]

let modelFrom kind sample =
    modelIn (Parameter.Scalar "a") (Parameter.Scalar "b") kind sample

let modelOf case = modelFrom case.Kind (sampleOf case)

let methods = [ Method.M; Method.Explicit; Method.Implicit ]

let near tolerance (expected: float seq) (actual: float seq) =
    let size = expected |> Seq.map abs |> Seq.fold max 1e-3

    Seq.length expected = Seq.length actual
    && Seq.forall2 (fun a b -> abs (a - b) <= tolerance * size) expected actual

/// Whether two models give the same estimates and covariance by every method.
let sameFits (first: Model) (second: Model) =
    methods
    |> List.forall (fun method ->
        let a, b = Model.fit method first, Model.fit method second

        near 1e-6 a.Estimates b.Estimates
        && near 1e-5 (a.Covariance.Enumerate()) (b.Covariance.Enumerate()))
