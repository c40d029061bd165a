module RbmFunctional.PropertyTests.MethodProperties

open FsCheck.FSharp
open MathNet.Numerics.LinearAlgebra
open RbmFunctional
open RbmFunctional.FSharp
open RbmFunctional.PropertyTests.Generators

/// A point near the estimate.
let private around case (model: Model) =
    Seq.map2 (fun value noise -> value + 0.03 * noise) (Model.fit Method.M model).Estimates (normals (randomOf case) 2)
    |> Seq.toArray

/// Not symmetric, and far from singular.
let private mixing case =
    let noise = normals (randomOf case) 4

    Matrix<float>
        .Build.DenseOfRowMajor(2, 2, [| tanh noise[0]; 3.0 + tanh noise[1]; -2.5 + tanh noise[2]; tanh noise[3] |])

[<Seeded>]
let ``the penalty's gradient is A`` () =
    Prop.forAll objectives (fun case ->
        let model = modelOf case
        let theta = around case model

        let penalty k step =
            (Model.evaluate (Array.updateAt k (theta[k] + step) theta) model).BiasPenalty.Value

        near
            1e-6
            [ for k in 0..1 -> (penalty k 1e-5 - penalty k -1e-5) / 2e-5 ]
            (Model.evaluate theta model).Adjustment)

[<Seeded>]
let ``an objective and its equations give the same fits`` () =
    Prop.forAll objectives (fun case -> sameFits (modelOf case) (Model.toEquations (modelOf case)))

[<Seeded>]
let ``recombining the equations changes no fit`` () =
    Prop.forAll models (fun case -> sameFits (modelOf case) (Twin.Insides.Recombined(modelOf case, mixing case)))

[<Seeded>]
let ``the order of the rows changes no fit`` () =
    Prop.forAll models (fun case ->
        let order = Array.randomShuffleWith (randomOf case) [| 0 .. case.Rows - 1 |]

        let clustered rows =
            modelFrom case.Kind (take rows (sampleOf case))
            |> Model.cluster (rows |> Array.map (fun i -> i / 2))

        sameFits (modelOf case) (modelFrom case.Kind (take order (sampleOf case)))
        && sameFits (clustered (Array.sort order)) (clustered order))

[<Seeded>]
let ``fits are equivariant under affine reparameterisation`` () =
    Prop.forAll models (fun case ->
        let m = mixing case * Matrix<float>.Build.DenseOfDiagonalArray [| 1e6; 1e-6 |]
        let u, v = Parameter.Scalar "u", Parameter.Scalar "v"

        let changed =
            modelIn (0.1 + m[0, 0] * u + m[0, 1] * v) (0.1 + m[1, 0] * u + m[1, 1] * v) case.Kind (sampleOf case)

        methods
        |> List.forall (fun method ->
            let back =
                m * Vector<float>.Build.DenseOfEnumerable (Model.fit method changed).Estimates
                + 0.1

            near 1e-6 (Model.fit method (modelOf case)).Estimates back))

[<Seeded>]
let ``frequencies equal copies`` () =
    Prop.forAll models (fun case ->
        let random, all = randomOf case, [| 0 .. case.Rows - 1 |]
        let counts = all |> Array.map (fun _ -> random.Next 4)
        let copies = all |> Array.collect (fun i -> Array.create counts[i] i)

        let depend (rows: int[]) =
            [
                Dependence.independent
                Dependence.clusters (rows |> Array.map (fun i -> i / 2))
                Dependence.hac 2
            ][case.Seed % 3]
            |> Model.withDependence

        sameFits
            (modelFrom case.Kind (take copies (sampleOf case)) |> depend copies)
            (modelOf case |> Model.frequency (Array.map float counts) |> depend all))

[<Seeded>]
let ``the ratio has its closed forms`` () =
    Prop.forAll models (fun case ->
        let sample = take [| 0 .. 2 + case.Rows % 9 |] (sampleOf case)
        let x, y = Array.map exp sample.X, sample.Noise |> Array.map ((+) 10.0)

        let sx, sy, sxx, sxy =
            Array.sum x, Array.sum y, Array.sumBy (fun u -> u * u) x, Array.sum (Array.map2 (*) x y)

        let expected =
            [
                sy / sx
                sy / sx * (1.0 - sxx / sx / sx) + sxy / sx / sx
                (sy + sxy / sx) / (sx + sxx / sx)
            ]

        near 1e-7 expected [ for method in methods -> (Model.fit method (Classic.ratio y x)).Estimates[0] ])

[<Seeded>]
let ``a derived linear function is that function of the estimate`` () =
    Prop.forAll models (fun case ->
        let model, c = modelOf case, normals (randomOf case) 3

        methods
        |> List.forall (fun method ->
            let fit = Model.fit method model
            let derived = Fit.derive "line" (c[0] + c[1] * model["a"] + c[2] * model["b"]) fit
            near 1e-10 [ c[0] + c[1] * fit.Estimates[0] + c[2] * fit.Estimates[1] ] [ derived.Estimate ]))

[<Seeded>]
let ``the score pivot is zero at the implicit estimate, and only there`` () =
    Prop.forAll models (fun case ->
        let model = modelOf case
        let fit = Model.fit Method.Implicit model

        let pivot (other: Fit) =
            (Fit.scoreTest [ model["a"] - other.Estimates[0]; model["b"] - other.Estimates[1] ] fit).Statistic

        pivot fit < 1e-12 && pivot (Model.fit Method.M model) > 1e-9)

[<Seeded>]
let ``TIC is the twin's`` () =
    Prop.forAll objectives (fun case ->
        let model = modelOf case

        methods
        |> List.forall (fun method ->
            let fit = Model.fit method model
            let slow = Twin.Slow(model, fit.Estimates)

            near 1e-9 [ slow.Objective ] [ fit.Objective.Value ]
            && near 1e-7 [ 2.0 * slow.J.Solve(slow.E).Trace() ] [ fit.Tic.Value + 2.0 * slow.Objective ]))
