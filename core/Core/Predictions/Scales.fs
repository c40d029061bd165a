/// From values on the scale where their limits are found to predictions.
module internal RbmFunctional.Core.Scales

open System
open RbmFunctional
open RbmFunctional.Engine

/// Limits that keep to a range, from the scale of that range.
let within (range: float * float) (rows: Linearised) : Predicted =
    let finish (found: Margins) =
        found.Values
        |> Array.mapi (fun i value ->
            let limit (margin: float) =
                if margin = 0.0 then
                    value
                else
                    MeanRange.moved range value margin

            let margin = found.Reaches[i] * found.Errors[i]
            Prediction(value, found.Errors[i], found.Freedoms[i], limit -margin, limit margin))

    { OnScale = rows; Finish = finish }

/// The limits of some values, mapped by a function that has these slopes at the values.
let private mapped (meanAt: float[] -> float[]) (slopes: Column) (found: Margins) : Prediction[] =
    let margins = Vectors.Times(found.Reaches, found.Errors)
    let centre = meanAt found.Values
    let below = meanAt (Vectors.Minus(found.Values, margins))
    let above = meanAt (Vectors.Plus(found.Values, 1.0, margins))

    let row (i: int) =
        let low, high =
            if slopes[i] >= 0.0 then
                below[i], above[i]
            else
                above[i], below[i]

        // An inverse link with a pole inside the interval leaves the mean unbounded on that side.
        let limit (side: float) (value: float) =
            let isInOrder = side * (value - centre[i]) >= 0.0 || value = centre[i]

            if isInOrder || Double.IsNaN(centre[i] + margins[i]) then
                value
            else
                side * infinity

        Prediction(centre[i], abs slopes[i] * found.Errors[i], found.Freedoms[i], limit -1.0 low, limit 1.0 high)

    Array.init centre.Length row

/// Limits are found for the first input of a function and then mapped by it, so they respect its range.
let throughLink (state: FitState) (link: RowFunction) (rows: Linearised) : Predicted =
    let inputs (values: float[]) = [| Column(values, 0.0); Column() |]

    let finish (found: Margins) =
        let count = found.Values.Length
        let slopes = link.WithSlopes(inputs found.Values, count, state.Values).Slopes[0]
        mapped (fun values -> link.Values(inputs values, count, state.Values)) slopes found

    { OnScale = rows; Finish = finish }

/// The rates at which the predictors move to a mean's limits: each by its variance times the mean's slope in it,
/// which is the shortest way there. They are scaled so that nothing underflows.
let private ratesOf (state: FitState) (predictors: Linearised[]) (slopes: Column[]) : float[][] =
    let rate (k: int) (predictor: Linearised) =
        snd (RowEstimates.withErrors state false predictor)
        |> Array.mapi (fun i error -> slopes.[k].[i] * (if Double.IsFinite error then error * error else 1.0))

    if predictors.Length = 1 then
        [| Array.create predictors[0].Values.Length 1.0 |]
    else
        let rates = Array.mapi rate predictors
        let sizes = rates |> Array.map (Array.map abs) |> Array.reduce (Array.map2 (+))

        rates
        |> Array.map (Array.map2 (fun size each -> if size > 0.0 then each / size else 1.0) sizes)

/// For a mean that has several predictors, or parameters too. Its error is turned into one along a line through the
/// predictors, so a mean that is a multiple of exp(η) gets its limits on the log scale. `inputs` are those of its curve.
let alongPredictors (state: FitState) (mean: RowFunction) (inputs: Linearised[]) : Predicted =
    let predictors, count = inputs[.. inputs.Length - 2], inputs[0].Values.Length
    let rows, slopes = Linearised.through state mean count inputs
    let rates = ratesOf state predictors slopes

    let moved (shifts: float[]) =
        let columns = Linearised.columnsOf inputs

        for k in 0 .. rates.Length - 1 do
            columns[k] <- Column(Vectors.Plus(columns[k].Values, 1.0, Vectors.Times(shifts, rates[k])), 0.0)

        mean.Values(columns, count, state.Values)

    let along =
        Seq.fold2
            (fun sum slope rate -> Linearised.plusProduct count sum slope (Column(rate, 0.0)))
            (Column())
            slopes
            rates

    let finish (found: Margins) =
        { found with
            Values = found.Values |> Array.map (fun value -> if Double.IsNaN value then nan else 0.0)
            Errors =
                found.Errors
                |> Array.mapi (fun i error -> if error = 0.0 then 0.0 else error / abs along[i])
        }
        |> mapped moved along

    { OnScale = rows; Finish = finish }
