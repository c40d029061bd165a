module RbmFunctional.PropertyTests.EngineProperties

open System
open System.Threading
open FsCheck.FSharp
open RbmFunctional
open RbmFunctional.FSharp
open RbmFunctional.PropertyTests.Generators

type Tree =
    | Leaf of int
    | Unary of int * Tree
    | Binary of int * Tree * Tree

let private positive (x: Expr) = 0.5 + x * x

let private inside (x: Expr) = 0.9 * sin x

/// Each is defined on the whole line, and none grows fast enough to overflow when nested.
let private unary: (Expr -> Expr)[] =
    [|
        (~-)
        sin
        cos
        atan
        tanh
        abs
        positive >> log
        positive >> sqrt
        sin >> exp
        sin >> tan
        sin >> sinh
        sin >> cosh
        inside >> asin
        inside >> acos
        atan >> Expr.Expm1
        positive >> Expr.Log1p
        Expr.Logistic
        Expr.Softplus
        Expr.NormalCdf
        Expr.NormalLogCdf
        Expr.NormalDensity
        positive >> Expr.LogGamma
        positive >> Expr.Digamma
        positive >> Expr.Trigamma
        (fun x -> positive x ** -1.3)
        (fun x -> x ** 3.0)
        (fun x -> Expr.Derivative((fun t -> t * Expr.Logistic t), x))
    |]

let private binary: (Expr -> Expr -> Expr)[] =
    [|
        (+)
        (-)
        (*)
        (fun a b -> a / positive b)
        (fun a b -> Expr.Pow(positive a, sin b))
        (fun a b -> Expr.LogSumExp(a, b))
        (fun a b -> Expr.Where(Expr.op_GreaterThan (a, Expr.Constant 0.1), log a, b))
    |]

let rec private trees depth =
    let leaf = Gen.choose (0, 6) |> Gen.map Leaf

    if depth = 0 then
        leaf
    else
        let below = trees (depth - 1)

        Gen.frequency
            [
                1, leaf
                3, Gen.map2 (fun k tree -> Unary(k, tree)) (Gen.choose (0, unary.Length - 1)) below
                3, Gen.map3 (fun k a b -> Binary(k, a, b)) (Gen.choose (0, binary.Length - 1)) below below
            ]

let rec private express (leaves: Expr[]) tree =
    match tree with
    | Leaf k -> leaves[k]
    | Unary(k, inner) -> unary[k](express leaves inner)
    | Binary(k, a, b) -> binary[k] (express leaves a) (express leaves b)

/// A model around two random expressions, with enough else in it to keep j well conditioned.
let private modelAround first second shape seed =
    let random, rows = RandomStream.create (int64 seed) 0L, 7 + seed % 25

    let design () =
        Design.FromColumns(struct ("u", normals random rows), struct ("v", normals random rows))

    let column () = Expr.Column(normals random rows)
    let beta, s, x = Parameter.Vector("beta", 2), Parameter.Scalar "s", design ()
    let eta, groups = beta.Dot x, Array.init rows (fun i -> i % 4)

    let leaves =
        [|
            eta
            beta.Dot(design ())
            beta[1]
            s
            column ()
            Expr.Constant 0.7
            s * column ()
        |]

    let f, g = 0.1 * express leaves first, 0.1 * express leaves second

    let model =
        match shape % 3 with
        | 0 -> Model.objective (f + g * eta - 5.0 * (eta - column ()) ** 2.0 - 5.0 * (s - column ()) ** 2.0)
        | 1 ->
            Model.equations
                [
                    Equation.Along(f + column () - 5.0 * eta, x)
                    Equation.Of(g + column () - 5.0 * s)
                ]
        | _ ->
            Model.equations
                [
                    Equation.Along(sin (Expr.GroupTotal(f, groups)) + column () - 5.0 * eta, x)
                    Equation.Of(g - 5.0 * s)
                ]

    let dependence =
        [ Dependence.independent; Dependence.clusters groups; Dependence.hac 2 ][shape / 3]

    (if shape = 2 then
         model
     else
         Model.withDependence dependence model),
    Array.map ((*) 0.5) (normals random 3)

[<Seeded(MaxTest = 400)>]
let ``the engine equals its slow twin on random expressions`` () =
    Prop.forAll
        (Arb.fromGen (Gen.zip3 (Gen.two (trees 3)) (Gen.choose (0, 8)) (Gen.choose (0, 1_000_000))))
        (fun ((first, second), shape, seed) ->
            let model, theta = modelAround first second shape seed
            let fast, slow = Model.evaluate theta model, Twin.Slow(model, theta)

            near 1e-9 slow.Score fast.Score
            && near 1e-9 (slow.J.ToRowMajorArray()) (fast.J.ToRowMajorArray())
            && near 1e-9 (slow.E.ToRowMajorArray()) (fast.E.ToRowMajorArray())
            && near 1e-8 slow.Adjustment fast.Adjustment
            && (not model.HasObjective || near 1e-11 [ slow.Objective ] [ fast.Objective.Value ]))

[<Seeded(MaxTest = 12)>]
let ``results are identical for any number of threads`` () =
    Prop.forAll models (fun case ->
        let large = { case with Rows = 500 * case.Rows }

        let model =
            modelOf large
            |> if case.Seed % 2 = 0 then
                   id
               else
                   Model.cluster (Array.init large.Rows (fun i -> i % 97))

        let digits threads =
            let fit = Model.fitWith threads CancellationToken.None Method.Implicit model

            Seq.append fit.Estimates (fit.Covariance.Enumerate())
            |> Seq.map BitConverter.DoubleToInt64Bits
            |> Seq.toList

        digits 1 = digits 2 && digits 1 = digits 7)
