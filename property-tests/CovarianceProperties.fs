/// The identities of the corrected covariances, in samples small enough for leverages to matter.
module RbmFunctional.PropertyTests.CovarianceProperties

open System
open FsCheck.FSharp
open RbmFunctional
open RbmFunctional.FSharp
open RbmFunctional.PropertyTests.Generators

type private Sample =
    {
        X: float[]
        Z: float[]
        Y: float[]
        Clusters: int[]
    }

let private sampleOf (seed: int) =
    let random = RandomStream.create (int64 seed) 0L
    let rows, size = random.Next(24, 40), random.Next(1, 5)
    let z, noise = normals random rows, normals random rows
    let x = Array.map2 (fun a b -> a + 0.4 * b) z (normals random rows)

    {
        X = x
        Z = z
        Y = Array.map2 (fun a b -> exp (0.3 * a + 0.4 * b)) x noise
        Clusters = Array.init rows (fun i -> i / size)
    }

let private pick (rows: int[]) (sample: Sample) =
    let at (values: 'T[]) = Array.map (Array.get values) rows

    {
        X = at sample.X
        Z = at sample.Z
        Y = at sample.Y
        Clusters = at sample.Clusters
    }

let private regression family (sample: Sample) =
    RegressionData.create (Design.FromColumns(struct ("x", sample.X)).WithIntercept()) sample.Y
    |> Glm.model family

/// Two equations with an instrument, recombined by a matrix.
let private instrumented (m: float[]) (sample: Sample) =
    let residual =
        Expr.Column sample.Y
        - Parameter.Scalar "a"
        - Parameter.Scalar "b" * Expr.Column sample.X

    let other = residual * Expr.Column sample.Z

    Model.equations
        [
            Equation.Of(m[0] * residual + m[1] * other)
            Equation.Of(m[2] * residual + m[3] * other)
        ]

let private models =
    [|
        regression (Family.gaussian Link.identity)
        regression (Family.gamma Link.log)
        regression (Family.quasiPoisson Link.log)
        instrumented [| 1.0; 0.0; 0.0; 1.0 |]
    |]

let private corrected (model: Model) =
    [
        for covariance in [ Covariance.Cr2; Covariance.Cr3 ] do
            for row in (Model.fit Method.M model |> Fit.withCovariance covariance).Coefficients do
                row.StdError.Value
                log row.DegreesOfFreedom.Value
    ]

let private seeds = Gen.choose (0, 1_000_000) |> Arb.fromGen

[<Seeded(MaxTest = 60)>]
let ``recombining the equations changes no corrected error or degrees of freedom`` () =
    Prop.forAll seeds (fun seed ->
        let sample, m = sampleOf seed, normals (RandomStream.create (int64 seed) 1L) 4

        let result matrix =
            instrumented matrix sample |> Model.cluster sample.Clusters |> corrected

        near 1e-6 (result [| 1.0; 0.0; 0.0; 1.0 |]) (result [| 4.0 + m[0]; m[1]; 100.0 * m[2]; 400.0 + m[3] |]))

[<Seeded(MaxTest = 80)>]
let ``the order of the rows changes none`` () =
    Prop.forAll seeds (fun seed ->
        let sample = sampleOf seed

        let result (rows: Sample) =
            models[seed % models.Length] rows |> Model.cluster rows.Clusters |> corrected

        near
            1e-6
            (result sample)
            (result (pick (Array.randomShuffleWith (Random seed) [| 0 .. sample.X.Length - 1 |]) sample)))

[<Seeded(MaxTest = 80)>]
let ``frequencies equal copies in every corrected error`` () =
    Prop.forAll seeds (fun seed ->
        let sample, build = sampleOf seed, models[seed % models.Length]
        let counts = sample.X |> Array.mapi (fun i _ -> (i + seed) % 4)

        let copies =
            pick (counts |> Array.mapi (fun i count -> Array.create count i) |> Array.concat) sample

        let grouped (rows: Sample) =
            if seed % 8 < 4 then id else Model.cluster rows.Clusters

        near
            1e-6
            (build copies |> grouped copies |> corrected)
            (build sample
             |> Model.frequency (Array.map float counts)
             |> grouped sample
             |> corrected))

[<Seeded(MaxTest = 40)>]
let ``cr3 is the jackknife for least squares`` () =
    Prop.forAll seeds (fun seed ->
        let sample = sampleOf seed

        let slope (rows: Sample) =
            (models[0] rows |> Model.fit Method.M).["x"].Estimate.Value

        let without cluster =
            pick
                [|
                    for i, own in Array.indexed sample.Clusters do
                        if own <> cluster then
                            i
                |]
                sample

        let squares =
            sample.Clusters
            |> Array.distinct
            |> Array.sumBy (fun cluster -> (slope (without cluster) - slope sample) ** 2.0)

        let fit =
            models[0] sample
            |> Model.cluster sample.Clusters
            |> Model.fit Method.M
            |> Fit.withCovariance Covariance.Cr3

        near 1e-6 [ sqrt squares ] [ fit["x"].StdError.Value ])
