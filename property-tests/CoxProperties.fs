module RbmFunctional.PropertyTests.CoxProperties

open FsCheck.FSharp
open RbmFunctional
open RbmFunctional.FSharp
open RbmFunctional.PropertyTests.Generators

type Interval =
    {
        Subject: int
        Start: float
        Stop: float
        Died: float
        X: float
        Z: float
        Stratum: int
        Weight: float
    }

/// A rule for ties, and subjects with tied times, late entry, strata and weights. The seed makes any further choices.
let private samples =
    gen {
        let! ties = Gen.elements [ Ties.Efron; Ties.Breslow ]
        let! count = Gen.choose (40, 70)
        let! seed = Gen.choose (0, 1_000_000)
        let random = RandomStream.create (int64 seed) 0L

        let draw (subject: int) =
            let covariates = normals random 2
            let stop = ceil (-8.0 * log (random.NextDouble()) * exp (-0.5 * covariates[0]))

            {
                Subject = subject
                Start = floor (stop * float (random.Next 3) / 4.0)
                Stop = stop
                Died = (if random.Next 4 = 0 then 0.0 else 1.0)
                X = covariates[0]
                Z = covariates[1]
                Stratum = random.Next 2
                Weight = 0.5 + random.NextDouble()
            }

        return ties, Array.init count draw, int64 seed
    }
    |> Arb.fromGen

let private cox (ties: Ties) (rows: Interval[]) : Model =
    let each (read: Interval -> float) = Array.map read rows

    RegressionData.create (Design.FromColumns(struct ("x", each _.X), struct ("z", each _.Z))) (each _.Stop)
    |> RegressionData.withEvents (each _.Died)
    |> RegressionData.withEntries (each _.Start)
    |> RegressionData.withWeights (each _.Weight)
    |> Cox.stratified ties (Array.map _.Stratum rows)

/// Whether the fits agree by every method, and so do their tests of proportional hazards.
let private agree (first: Model) (second: Model) : bool =
    let firth (model: Model) = Model.fit Method.Firth model

    let statistics (model: Model) =
        firth model |> Fit.specificationTests |> Array.map _.Statistic

    sameFits first second
    && near 1e-6 (firth first).Estimates (firth second).Estimates
    && near 1e-5 (statistics first) (statistics second)

[<Seeded>]
let ``splitting a subject's time changes nothing when the subject is the cluster`` () =
    Prop.forAll samples (fun (ties, rows, seed) ->
        let random = RandomStream.create seed 1L

        // The cuts are whole or half numbers, so some fall on the times of events.
        let rec split (row: Interval) =
            let cut = row.Start + float (random.Next(1, 12)) / 2.0

            if cut < row.Stop then
                { row with Stop = cut; Died = 0.0 } :: split { row with Start = cut }
            else
                [ row ]

        let pieces = rows |> Array.collect (split >> List.toArray)
        agree (cox ties rows) (cox ties pieces |> Model.cluster (Array.map _.Subject pieces)))

[<Seeded>]
let ``an increasing function of time changes nothing`` () =
    Prop.forAll samples (fun (ties, rows, seed) ->
        let random = RandomStream.create seed 1L

        let clock =
            Array.init (int (Array.max (Array.map _.Stop rows))) (fun _ -> 10.0 ** (6.0 * random.NextDouble() - 3.0))
            |> Array.scan (+) 0.0

        let retimed (row: Interval) =
            { row with
                Start = clock[int row.Start]
                Stop = clock[int row.Stop]
            }

        agree (cox ties rows) (cox ties (Array.map retimed rows)))

[<Seeded>]
let ``frequencies equal copies in a Cox model`` () =
    Prop.forAll samples (fun (ties, rows, seed) ->
        let random = RandomStream.create seed 1L
        let counts = rows |> Array.map (fun _ -> random.Next 4)

        agree
            (cox ties (Array.concat (Array.map2 Array.replicate counts rows)))
            (cox ties rows |> Model.frequency (Array.map float counts)))
