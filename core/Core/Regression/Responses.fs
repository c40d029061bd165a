/// The other responses that a regression's rows could have had: all of them with their probabilities, or one draw.
module internal RbmFunctional.Core.Responses

open System
open RbmFunctional
open RbmFunctional.FSharp

/// A list of outcomes is cut where no row has more than this probability left.
[<Literal>]
let private NegligibleMass = 1e-9

/// Or else where this many in a row have added less than that, since rounding may keep a total from reaching one.
[<Literal>]
let private QuietOutcomes = 40

[<Literal>]
let private MostOutcomes = 5_000

/// A row whose probabilities miss one by more than this has no expectations.
[<Literal>]
let private MostLostMass = 1e-3

/// The outcomes are made as they are read.
let outcomes
    (regression: Regression)
    (logDensity: FamilyRow -> Expr)
    (declared: Outcomes)
    (model: Model)
    (theta: float[])
    : (Model * float[]) seq =
    let row, rows = Regression.row regression, model.RowCount
    let frozen = Regression.rowAtTheta regression model theta
    let weights = Regression.weights regression

    let multipliers =
        if Regression.areWeightsOutside regression then
            weights
        else
            Array.map (sign >> float) weights

    let outcome (values: float[]) (chances: float[]) =
        Model.objective (logDensity (row.With(Expr.Column values))), Array.map2 (*) multipliers chances

    seq {
        let left = weights |> Array.map (sign >> float)

        let nodes =
            declared.Nodes.Invoke(frozen, Func<Expr, Expr>(frozen.With >> logDensity)).GetEnumerator()

        let mutable count, quiet = 0, 0

        while Array.max left > NegligibleMass
              && quiet < QuietOutcomes
              && count < MostOutcomes
              && nodes.MoveNext() do
            let struct (value, chance) = nodes.Current

            let chances =
                chance.ToArray rows
                |> Array.map (fun mass -> if Double.IsFinite mass then mass else 0.0)

            for i in 0 .. rows - 1 do
                left[i] <- left[i] - chances[i] * float (sign weights[i])

            count <- count + 1
            let isQuiet = Array.max chances < NegligibleMass && Array.max left < MostLostMass
            quiet <- if isQuiet then quiet + 1 else 0

            if Array.max chances > 0.0 then
                outcome (value.ToArray rows) chances

        if left |> Array.exists (fun mass -> abs mass > MostLostMass) then
            outcome regression.Mean.Data.Response (Array.create rows nan)
    }

/// No draw exceeds this hazard. It stands for an infinite one, after which rows that enter later can still be censored.
[<Literal>]
let private CertainHazard = 50.0

/// A censoring time for each row. A censored row keeps its own, and any other draws one beyond its time from the
/// Kaplan–Meier estimate of the censoring (Davison and Hinkley's conditional bootstrap).
let private censoringTimes (random: Random) (starts: float[]) (times: float[]) (events: float[]) : float[] =
    let order =
        Array.init times.Length id |> Array.sortBy (fun i -> times[i], -events[i])

    // Each start is sorted after the rows that end at its time, for which it is not yet at risk.
    let waiting =
        let merged =
            Array.append (order |> Array.map (fun i -> times[i], 0)) (starts |> Array.map (fun start -> start, 1))
            |> Array.sort

        Array.zip merged (Array.scanBack (snd >> (+)) merged 0 |> Array.tail)
        |> Array.choose (fun ((_, isStart), later) -> if isStart = 0 then Some later else None)

    // The cumulative hazard of being censored, after each row in order of time.
    let hazards =
        order
        |> Array.mapi (fun place i ->
            if events[i] = 0.0 then
                min CertainHazard (-log(1.0 - 1.0 / float (max 1 (order.Length - place - waiting[place]))))
            else
                0.0)
        |> Array.scan (+) 0.0
        |> Array.tail

    let result = Array.copy times

    for place, i in Array.indexed order do
        if events[i] = 1.0 then
            let found =
                Array.BinarySearch(hazards, hazards[place] - log (1.0 - random.NextDouble()))

            let reached = if found < 0 then ~~~found else found

            result[i] <- defaultArg (Array.tryItem reached order |> Option.map (Array.get times)) infinity

    result

let private drawCategories (regression: Regression) (row: FamilyRow) (count: int) (random: Random) : float[] =
    let rows = regression.Mean.Data.Response.Length

    let chances =
        Array.init count (fun k ->
            (exp (regression.Family.LogDensity.Value(row.With(Expr.Constant(float k))))).ToArray rows)

    let rec pick (i: int) (k: int) (left: float) =
        if k = count - 1 || left < chances[k].[i] then
            float k
        else
            pick i (k + 1) (left - chances[k].[i])

    Array.init rows (fun i -> pick i 0 (random.NextDouble()))

let private drawValues (regression: Regression) (row: FamilyRow) (random: Random) : float[] =
    let family, observed, weights =
        regression.Family, regression.Mean.Data.Response, Regression.weights regression

    let columns =
        Array.append
            (Array.init family.Predictors.Length (fun k -> row[k]))
            (Array.init family.Extras.Length row.Parameter)
        |> Array.map _.ToArray(observed.Length)

    observed
    |> Array.mapi (fun i y ->
        if weights[i] = 0.0 || Double.IsNaN columns[0].[i] then
            y
        else
            family.Draw.Value.Invoke(random, columns |> Array.map (fun values -> values[i]), weights[i]))

let canDraw (family: FamilyParts) : bool =
    family.Draw.IsSome || family.Categories.IsSome

/// The data with responses drawn at θ.
let draw (regression: Regression) (model: Model) (theta: float[]) (random: Random) : Data =
    let data, row = regression.Mean.Data, Regression.rowAtTheta regression model theta

    let responses =
        match regression.Family.Categories with
        | Some categories when regression.Family.Draw.IsNone ->
            drawCategories regression row categories.Levels.Value.Length random
        | _ -> drawValues regression row random |> LateEntry.redraw regression row random

    match data.Events with
    | Some events ->
        let ends = censoringTimes random (defaultArg data.Entries [||]) data.Response events

        { data with
            Response = Array.map2 min responses ends
            Events = Some(Array.map2 (fun time last -> if time <= last then 1.0 else 0.0) responses ends)
        }
    | None ->
        { data with
            Response = responses
            AreTrials = true
        }
