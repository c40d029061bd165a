namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// Values with what their limits need. NaN stands for what a row lacks.
[<NoEquality; NoComparison>]
type internal Margins =
    {
        Values: float[]
        Errors: float[]
        Freedoms: float[]
        /// The multiples of the errors that the limits reach.
        Reaches: float[]
    }

/// One thing to predict in each row, on the scale where its limits are found.
[<NoEquality; NoComparison>]
type internal Predicted =
    {
        OnScale: Linearised
        /// From that scale to the predictions.
        Finish: Margins -> Prediction[]
    }

/// The delta method, row by row.
module internal RowEstimates =
    /// The precision for some values; None if they read more fixed effects than have a covariance.
    let precisionFor (state: FitState) (rows: Linearised) : Precision option =
        if rows.Effects.Length > 0 then
            state.WithLevels.Value
        else
            Some state.OfParameters.Value

    /// Rows go to the threads in blocks of this many.
    [<Literal>]
    let private BlockRows = 2048

    /// The values that the data determine, and their standard errors with θ's uncertainty alone. `hidesEffects` says that they hold a
    /// fit's effects as plain numbers, whose errors are then unknown.
    let withErrors (state: FitState) (hidesEffects: bool) (rows: Linearised) : float[] * float[] =
        let count = rows.Values.Length

        let isEstimable =
            Linearised.estimable (if hidesEffects then [||] else state.Free.Value) rows

        let sums = rows.Effects |> Array.map _.Sums(state.Values)
        let precision = if hidesEffects then None else precisionFor state rows
        let known, errors = Array.copy rows.Values, Array.create count nan

        let find (block: int) =
            for i in block * BlockRows .. min count ((block + 1) * BlockRows) - 1 do
                // No parameter moves a row whose effects are all infinite.
                let isAtLimit =
                    sums.Length > 0 && sums |> Array.forall (fun each -> abs each[i] = Effects.Far)

                match precision with
                | _ when isAtLimit || Double.IsNaN known[i] -> ()
                | _ when not isEstimable[i] -> known[i] <- nan
                | Some own ->
                    let contrast = Linearised.contrast own rows i

                    if not (own.Spread.IsDetermined contrast) then
                        errors[i] <- sqrt (Precision.variance own contrast)
                | None -> ()

        if count <= BlockRows then
            find 0
        else
            Threads.init ((count + BlockRows - 1) / BlockRows) find |> ignore

        known, errors

    /// The degrees of freedom of each row that has an error.
    let freedomsOf (precision: Precision) (rows: Linearised) (errors: float[]) : float[] =
        let freedoms =
            Array.create errors.Length (defaultArg precision.Spread.Common infinity)

        if precision.Spread.Common.IsNone then
            let usable = Rows.where (fun i -> errors[i] > 0.0) errors.Length

            precision.Spread.Freedom(Array.map (Linearised.contrast precision rows) usable)
            |> Array.iteri (fun place freedom -> freedoms[usable[place]] <- freedom)

        freedoms

    /// What to say of the rows that have no prediction, or an impossible one.
    let private doubts (range: float * float) (values: float[]) (rows: Prediction[]) : string[] =
        let counted (holds: int -> bool) (text: string) =
            match Rows.where holds rows.Length with
            | [||] -> None
            | some -> Some $"{some.Length} row(s) have {text}"

        Array.choose
            id
            [|
                counted
                    (fun i -> Double.IsNaN values[i])
                    "no prediction: the fitted data cannot estimate their combination of covariates, as for an empty cell or a new unit, or the expression is not defined there."
                counted
                    (fun i -> not (Double.IsNaN values[i] || rows[i].Estimate.HasValue))
                    "no prediction: the link gives no mean at their linear predictor, as the inverse square does not below zero."
                counted
                    (fun i -> MeanRange.isImpossible range (rows[i].Estimate.GetValueOrDefault nan))
                    $"a predicted mean {MeanRange.beyond range}, which is impossible. The link does not keep to that range, so the model cannot hold there."
            |]

    /// Only this many predictions, evenly spread, are checked for intervals that are too short.
    [<Literal>]
    let MostChecked = 50

    [<Literal>]
    let Separated =
        "Some predictions involve a separated term, so their standard errors and limits are unreliable."

    /// Each of some things in the first row, then each in the second.
    let private woven (parts: 'T[][]) : 'T[] =
        match parts with
        | [| only |] -> only
        | _ -> Array.init (parts[0].Length * parts.Length) (fun k -> parts.[k % parts.Length].[k / parts.Length])

    let private withRemaining (rows: Linearised) (errors: float[]) : float[] =
        if isNull rows.Remaining.Values then
            errors
        else
            errors |> Array.mapi (fun i error -> sqrt (error * error + rows.Remaining[i]))

    /// Some things in each row, with intervals within `range`.
    let predict
        (range: float * float)
        (hidesEffects: bool)
        (labels: string[])
        (parts: Predicted[])
        (state: FitState)
        : Predictions =
        let own =
            precisionFor state parts[0].OnScale |> Option.filter (fun _ -> not hidesEffects)

        let precision = own |> Option.defaultWith (fun () -> state.OfParameters.Value)

        let found =
            parts |> Array.map (fun part -> withErrors state hidesEffects part.OnScale)

        let freedoms =
            (parts, found)
            ||> Array.map2 (fun part (_, errors) -> freedomsOf precision part.OnScale errors)

        let at (level: float) =
            parts
            |> Array.mapi (fun k part ->
                part.Finish
                    {
                        Values = fst found[k]
                        Errors = withRemaining part.OnScale (snd found[k])
                        Freedoms = freedoms[k]
                        Reaches = Precision.reaches precision level freedoms[k]
                    }
                |> Array.map _.Within(range))
            |> woven

        let predicted = at state.Level

        let inPart read (k: int) =
            read parts[k % parts.Length].OnScale (k / parts.Length)

        let contrastsOf = Array.map (inPart (Linearised.contrast precision))

        let warnings () =
            let known = woven (Array.map fst found)

            [|
                yield! doubts range known predicted
                if own.IsNone then
                    $"These predictions hold fixed effects, and have no standard errors. Those are found for rows of a table, and for at most {Precision.MostLevels} effects."
                elif Seq.init known.Length id |> Seq.exists (inPart (Linearised.isSeparated state)) then
                    Separated
                else
                    let sample = [| 0 .. max 1 (known.Length / MostChecked) .. known.Length - 1 |]

                    yield!
                        precision.Cautions
                            "some predictions"
                            (contrastsOf (sample |> Array.filter (Array.get known >> Double.IsNaN >> not)))
            |]

        let band () =
            let errors = woven (Array.map snd found)
            let usable = Rows.where (fun k -> errors[k] > 0.0) errors.Length
            at (Simultaneous.levelOfEach state.Level precision.Spread (contrastsOf usable))

        Predictions(predicted, labels, state.Level, Later.make warnings, Some band)
