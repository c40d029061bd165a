/// Survival times that are seen only if they pass a time of entry, for a family that declares its survival function.
module internal RbmFunctional.Core.LateEntry

open System
open RbmFunctional
open RbmFunctional.FSharp

/// The logarithm of each row's chance of surviving to its entry; None unless some row enters after time zero.
let logChance (regression: Regression) (row: FamilyRow) : Expr option =
    let data = regression.Mean.Data

    match data.Entries, regression.Family.LogSurvival with
    | Some starts, Some logSurvival when starts |> Array.exists (fun start -> start > 0.0) ->
        // A start of zero is replaced before its logarithm is taken, so that no derivative is undefined.
        let defined =
            (starts, data.Response)
            ||> Array.map2 (fun start stop -> if start > 0.0 then start else stop)

        Some(Expr.Where(Expr.Column starts .> 0.0, logSurvival.Invoke(row, Expr.Column defined), Expr.Zero))
    | _ -> None

/// The family's residuals. With late entry they are the event less the hazard that a row ran while it was watched.
let residuals (regression: Regression) : Func<FamilyRow, struct (Expr * Expr * Expr)> option =
    let martingale (row: FamilyRow) =
        let hazard =
            defaultArg (logChance regression row) Expr.Zero
            - regression.Family.LogSurvival.Value.Invoke(row, row.Response)

        struct (hazard, row.Event - hazard, hazard)

    if regression.Mean.Data.Entries.IsSome then
        Some(Func<_, _> martingale)
    else
        regression.Family.Residuals

/// Divides each row's density by its chance of being seen.
let conditioned (regression: Regression) (row: FamilyRow) (logDensity: Expr) : Expr =
    logChance regression row |> Option.fold (-) logDensity

/// A row with less than this chance of surviving to its entry lies in the far tail.
[<Literal>]
let private LeastChance = 1e-6

/// Far in its tail a distribution hardly changes with its location, which can then drift without limit. No margin shows that.
let withCaution (regression: Regression) (row: FamilyRow) (model: Model) : Model =
    let isInTheTail (chance: Expr) (theta: float[]) =
        regression.Mean.Data.InUse(Model.values theta chance model)
        |> Array.exists (fun each -> each < log LeastChance)

    let text =
        "The fit gives some rows less than one chance in a million of surviving to their entry, so it rests on the far tail of the distribution and may have no finite estimate. Try another family, Cox regression, or a later origin of time."

    Option.foldBack (isInTheTail >> Capability.withCaution text) (logChance regression row) model

/// This many halvings find a logarithm between −700 and 700 to its last digit.
[<Literal>]
let private Halvings = 64

[<Literal>]
let private LongestTime = 1e300

/// Draws again the time of each row that enters late, given that it survived so long. `row` holds the fitted values.
let redraw (regression: Regression) (row: FamilyRow) (random: Random) (times: float[]) : float[] =
    match logChance regression row with
    | None -> times
    | Some chance ->
        let data, rows = regression.Mean.Data, times.Length
        let starts = data.Entries.Value

        let targets =
            chance.ToArray rows
            |> Array.map (fun each -> each + log (1.0 - random.NextDouble()))

        let halve (brackets: (float * float)[]) (_: int) =
            let middles = brackets |> Array.map (fun (low, high) -> sqrt low * sqrt high)

            regression.Family.LogSurvival.Value.Invoke(row, Expr.Column middles).ToArray rows
            |> Array.mapi (fun i survival ->
                if survival > targets[i] then
                    middles[i], snd brackets[i]
                else
                    fst brackets[i], middles[i])

        List.fold halve (starts |> Array.map (fun start -> max start (1.0 / LongestTime), LongestTime)) [ 1..Halvings ]
        |> Array.mapi (fun i (_, high) ->
            if starts[i] <= 0.0 || Double.IsNaN starts[i] then
                times[i]
            elif Double.IsFinite targets[i] then
                max high (Math.BitIncrement starts[i])
            else
                data.Response[i])
