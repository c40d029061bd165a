/// The times by which some shares have had the event, read from the survival curves of a proportional hazards model.
module internal RbmFunctional.Core.SurvivalQuantiles

open RbmFunctional

/// The curves are found at every event's time, and each time costs a pass over the rows. This is the most for rows times times.
[<Literal>]
let private MostWork = 5e8

/// A new row costs about as much as this many fitted ones.
[<Literal>]
let private NewRowCost = 200.0

/// A quantile is the first time at which the curve falls to one less the share. Its limits are the times at which the curve's
/// limits do, as Brookmeyer and Crowley proposed, so it has no standard error.
let predict (shares: float[]) (rows: Linearised) (keys: string[] option) (state: FitState) : Predictions =
    for share in shares do
        if not (share > 0.0 && share < 1.0) then
            Checks.refuse $"A quantile of {Checks.number share} was asked for; it must lie between 0 and 1."

    let hazards = FitStates.hazards state

    let times =
        hazards.TimesByStratum.Value |> Array.concat |> Array.distinct |> Array.sort

    let count = rows.Values.Length

    if float times.Length * (float hazards.Rows + NewRowCost * float count) > MostWork then
        Checks.refuse
            $"Quantiles need the curves of {count} new row(s) at all {times.Length} times of an event, which would take too long. Predict fewer rows, round the times, or ask for survival at some times."

    let curves = SurvivalCurves.ofRows false times rows keys state

    let read (from: Predictions) =
        let quantile (row: int) (share: float) =
            let crossing (value: Prediction -> System.Nullable<float>) =
                seq { 0 .. times.Length - 1 }
                |> Seq.tryFind (fun k -> (value from.Rows[row * times.Length + k]).GetValueOrDefault nan <= 1.0 - share)
                |> Option.fold (fun _ k -> times[k]) nan

            Prediction(crossing _.Estimate, nan, infinity, crossing _.Lower, crossing _.Upper)

        Array.init (count * shares.Length) (fun k -> quantile (k / shares.Length) shares[k % shares.Length])

    let found = read curves

    let warnings () =
        let isUnreached (k: int) =
            curves.Rows[(k / shares.Length + 1) * times.Length - 1].Estimate.HasValue
            && not found[k].Upper.HasValue

        [|
            yield! curves.Warnings
            if Seq.exists isUnreached (seq { 0 .. found.Length - 1 }) then
                "Some quantiles or their limits are missing, because the curve or its limit does not fall that far within the times observed."
        |]

    let labels = shares |> Array.map (fun share -> $"quantile at {Checks.number share}")
    Predictions(found, labels, state.Level, Later.make warnings, Some(fun () -> read (curves.Simultaneous())))
