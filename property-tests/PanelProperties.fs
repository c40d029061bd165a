/// Fixed effects are only a way to compute: every number of a report is that of the model with dummies.
module RbmFunctional.PropertyTests.PanelProperties

open System
open FsCheck.FSharp
open RbmFunctional
open RbmFunctional.FSharp
open RbmFunctional.PropertyTests.Generators

/// A family, how to draw its response, and a response that fits a whole unit perfectly if it has one.
type private Kind =
    {
        Family: Family
        Left: string
        Draw: Random -> float -> float
        Perfect: float option
        Methods: Method list
    }

let private normal random = (normals random 1)[0]
let private empirical = [ Method.M; Method.Explicit; Method.Implicit ]
let private all = empirical @ [ Method.Firth; Method.CoxSnell ]

let private kinds =
    let kind family draw perfect methods =
        {
            Family = family
            Left = "y"
            Draw = draw
            Perfect = perfect
            Methods = methods
        }

    let binary (random: Random) eta =
        if normal random < 0.6 * eta then 1.0 else 0.0

    let count random eta =
        floor (exp (0.8 + 0.4 * eta + 0.6 * normal random))

    let positive random eta =
        1e5 * exp (0.4 * eta + 0.4 * normal random)

    let rating (random: Random) eta =
        Math.Clamp(floor (1.5 + 0.4 * eta + normal random), 0.0, 2.0)

    [|
        kind (Family.gaussian Link.identity) (fun random eta -> 1e-4 * (50.0 + eta + normal random)) None all
        kind (Family.binomial Link.logit) binary (Some 1.0) (Method.Finite :: all)
        kind (Family.binomial Link.probit) binary (Some 0.0) (Method.Finite :: all)
        kind (Family.poisson Link.log) count (Some 0.0) all
        kind (Family.quasiPoisson Link.log) count (Some 0.0) empirical
        kind (Family.gamma Link.log) positive None all
        kind (Family.tobit 0.0 infinity) (fun random eta -> 1e6 * max 0.0 (0.7 + eta + normal random)) (Some 0.0) all
        kind (Family.ordinal Link.logit) rating (Some 2.0) all
        kind (Family.multinomial ()) rating (Some 0.0) all
        { kind (Family.weibull ()) positive None empirical with
            Left = "Surv(y, event)"
        }
    |]

/// An unbalanced, shuffled panel in odd units; and the same with a singleton and any perfect unit, which say nothing of θ.
let private draw (random: Random) (kind: Kind) : Table * Table =
    let units = random.Next(10, 15)

    let row id t (y: float -> float) =
        let x = normal random + 0.2 * float id

        id,
        2000 + t,
        id / 2,
        4e6 + 1e3 * x,
        float (random.Next 2),
        0.5 + random.NextDouble(),
        (if id < units then float (1 + random.Next 2) else 1.0),
        min 1 ((t + 2 * id) % 5),
        y (0.5 * x - 0.1 * float id)

    // Each unit has the ends of a discrete response's range and one between, so that no dummy is infinite.
    let anchored t eta =
        if kind.Perfect.IsSome && t < 3 && kind.Family.Name <> "tobit" then
            min (float t) (if kind.Family.HasBinaryResponse then 1.0 else 2.0)
        else
            kind.Draw random eta

    let rows =
        [|
            for id in 0 .. units - 1 do
                for t in 0 .. random.Next(7, 12) -> row id ((t + id) % 8) (anchored t)
        |]

    let extra =
        [|
            row units 1 (kind.Draw random)
            for y in Option.toList kind.Perfect do
                for t in 1..4 do
                    row (units + 1) t (fun _ -> y)
        |]

    let table (records: _[]) =
        random.Shuffle records
        Table.FromRecords(records, "id", "t", "region", "x", "d", "w", "f", "event", "y")

    table rows, table (Array.append rows extra)

/// The numbers of a result, by name. A missing one is NaN.
let private numbers (name: string) (values: Nullable<float> list) =
    values |> List.mapi (fun k value -> $"{name} {k}", value.GetValueOrDefault nan)

let private ofTest name (test: HypothesisTest) =
    numbers
        name
        [
            Nullable(1.0 + test.Statistic)
            // A small p-value moves by many times the relative change of its statistic, and its logarithm does not.
            Nullable(1.0 - log test.PValue)
            Nullable(test.DenominatorDegreesOfFreedom.GetValueOrDefault 0.0)
        ]

let private ofQuantity (each: DerivedQuantity) =
    numbers
        each.Name
        [
            Nullable each.Estimate
            Nullable each.PlugIn
            each.StdError
            each.Lower
            each.Upper
        ]

let private report (isClustered: bool) (rows: Table) (fit: Fit) : (string * float) list =
    let common =
        fit.Coefficients
        |> Seq.filter (fun each ->
            not (
                each.Name.Contains "factor("
                || each.Name.Contains "Intercept"
                || each.Name.Contains '|'
            ))

    let slope = (Seq.head common).Name

    // With few clusters, a quasi-likelihood's dispersion may have no root under a hypothesis far from the estimate.
    let tested =
        [
            fit.Model[slope]
            - (if fit.Objective.HasValue then
                   0.0
               else
                   0.75 * fit[slope].Estimate.Value)
        ]

    [
        for each in common do
            yield!
                numbers
                    each.Name
                    [
                        each.Estimate
                        each.StdError
                        each.Lower
                        each.Upper
                        each.PValue
                        Nullable(each.DegreesOfFreedom.GetValueOrDefault 0.0)
                    ]

        yield!
            numbers
                "counts"
                [
                    Nullable(float fit.Observations)
                    Nullable(fit.Objective.GetValueOrDefault())
                    Nullable(fit.Aic.GetValueOrDefault())
                ]

        // Under clusters, TIC takes the effects' own share from independent rows, as their adjustment does.
        if not isClustered then
            yield! numbers "TIC" [ Nullable(fit.Tic.GetValueOrDefault()) ]

        yield! ofTest "Wald" (Fit.waldTest tested fit)
        yield! ofTest "score" (Fit.scoreTest tested fit)

        if fit.HasProfileIntervals then
            yield! ofTest "ratio" (Fit.likelihoodRatioTest tested fit)
            let interval = Fit.profileInterval slope fit
            yield! numbers "profile" [ interval.Lower; interval.Upper ]

        yield!
            ofQuantity (
                Fit.derive
                    "derived"
                    (exp (
                        500.0 * fit.Model[slope]
                        / (1.0 + abs (Expr.Constant(1e3 * fit[slope].Estimate.Value)))
                    ))
                    fit
            )

        for each in fit.Predict(rows).Rows do
            "prediction", each.Estimate.GetValueOrDefault nan

            // A unit's own cluster determines its effect, so there is no corrected error in either model.
            if not isClustered then
                yield! numbers "prediction's" [ each.StdError; each.Lower; each.Upper ]
    ]

let private averages (fit: Fit) =
    [
        yield! fit.Marginal([| "x"; "d" |]).Rows
        yield! fit.AveragePredictions("d").Rows

        if not (fit.Model.ToString().Contains "weibull") then
            yield! fit.Treatment("d", AverageOptions(Propensity = "x")).Rows
    ]
    |> List.collect ofQuantity

/// The first number that differs, or that either model lacks.
let private disagreement (expected: (string * float) list) (actual: (string * float) list) : string option =
    if expected.Length <> actual.Length then
        Some $"{actual.Length} numbers where the dummies give {expected.Length}"
    else
        // An estimate or a limit may be near zero by chance, so a number is also judged beside the smallest of its line.
        let lineOf (name: string) = name.Split(' ')[0]

        let smallest =
            expected
            |> List.groupBy (fst >> lineOf)
            |> List.map (fun (line, own) -> line, own |> List.map (snd >> abs) |> List.min)
            |> dict

        // NaN agrees with nothing.
        let agree ((name: string, a: float), (_: string, b: float)) =
            abs (a - b) <= 1e-4 * (abs a + smallest[lineOf name])

        List.zip expected actual
        |> List.tryFind (agree >> not)
        |> Option.map (fun ((name, a), (_, b)) -> $"{name}: {b} where the dummies give {a}")

let check (seed: int) : string option =
    let random = RandomStream.create (int64 seed) 0L
    let pick (items: 'T list) = items[random.Next items.Length]
    let kind = kinds[seed % kinds.Length]
    let kept, whole = draw random kind
    let keys = pick [ [ "id" ]; [ "id"; "t" ] ]
    let cluster = pick [ null; null; "id"; "region"; "t" ]
    let isClustered = not (isNull cluster)

    let roles =
        ColumnRoles(Cluster = cluster, Weights = pick [ null; null; "w" ], Frequency = null)

    let roles =
        if random.Next 5 = 0 then
            ColumnRoles(Cluster = cluster, Frequency = "f")
        else
            roles

    // Clusters enter the empirical adjustment of the dummies, and by design not that of the effects.
    let method =
        kind.Methods
        |> List.filter (fun each -> not isClustered || each = Method.M || each >= Method.Firth)
        |> pick

    let covariance =
        pick
            [
                Covariance.Sandwich
                Covariance.Cr2
                Covariance.Cr3
                (if isClustered then
                     Covariance.Cr2
                 else
                     Covariance.ModelBased)
            ]

    let fit (terms: string) (table: Table) =
        Models.Regression($"{kind.Left} ~ x + d {terms}", table, kind.Family, roles)
        |> Model.fit method

    let absorbedOn = fit ("| " + String.Join(" + ", keys))

    let absorbed, dummies =
        absorbedOn whole, fit (String.Join("", keys |> List.map (fun key -> $" + factor({key})"))) kept

    let everything (plain: Fit) (forAverages: Fit) =
        [
            yield! report isClustered (kept.Take [ 0; 1; 2 ]) (Fit.withCovariance covariance plain)

            // A perfect unit counts in an average, and the model with dummies cannot hold one.
            if covariance <> Covariance.ModelBased && (method = Method.M || not isClustered) then
                yield! averages (Fit.withCovariance covariance forAverages)
        ]

    let wild (each: Fit) =
        if isNull roles.Frequency then
            ofTest
                "wild"
                (Fit.wildTest 99 1L [ each.Model[(each.Coefficients |> Seq.find _.Name.EndsWith('d')).Name] ] each)
        else
            []

    (if dummies.Status <> FitStatus.Converged || dummies.IsSeparated then
         Some $"The dummies have no estimate: {dummies.Message}"
     elif absorbed.Status <> FitStatus.Converged then
         Some absorbed.Message
     else
         let onKept = absorbedOn kept

         disagreement (everything dummies dummies @ wild dummies) (everything absorbed onKept @ wild onKept))
    |> Option.map (fun fault ->
        $"seed {seed}, {kind.Family}, {keys}, {method}, {covariance}, {cluster}, {roles.Weights}{roles.Frequency}: {fault}")

[<Seeded(MaxTest = 60)>]
let ``absorbed effects equal dummies in every number of a report`` () =
    Prop.forAll (Gen.choose (0, 1_000_000) |> Arb.fromGen) (fun seed ->
        let fault = check seed
        fault.IsNone |> Prop.label (defaultArg fault ""))
