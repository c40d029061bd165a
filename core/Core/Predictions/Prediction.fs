namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// The prediction for one row. Everything is null where a covariate is missing, or the data cannot estimate it.
[<Sealed>]
type Prediction
    private (estimate: float, error: float, freedom: float, lower: float, upper: float, isAveraged: Nullable<bool>) =
    internal new(estimate: float, error: float, freedom: float, lower: float, upper: float) =
        Prediction(estimate, error, freedom, lower, upper, Nullable())

    /// The predicted value.
    member _.Estimate: Nullable<float> = Checks.optional estimate
    /// Its standard error by the delta method.
    member _.StdError: Nullable<float> = Checks.optional error
    /// The degrees of freedom of its t interval; null for a normal one.
    member _.DegreesOfFreedom: Nullable<float> = Tails.stated freedom
    /// The lower confidence limit.
    member _.Lower: Nullable<float> = Checks.optional lower
    /// The upper confidence limit.
    member _.Upper: Nullable<float> = Checks.optional upper

    /// With random effects: true if it is averaged over them, as for a new group, and false if it is at its own group's predicted
    /// effects. Null for other models.
    member _.IsAveraged: Nullable<bool> = isAveraged

    member internal _.Averaged(holds: bool) : Prediction =
        Prediction(estimate, error, freedom, lower, upper, Nullable holds)

    member internal _.Within(range: float * float) : Prediction =
        Prediction(estimate, error, freedom, MeanRange.cut range estimate lower, MeanRange.cut range estimate upper)

    /// The prediction and its limits.
    override this.ToString() : string =
        $"{Checks.shown this.Estimate} ({Checks.shown this.Lower} to {Checks.shown this.Upper})"

/// Predictions for some rows, in their order.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type Predictions
    internal
    (rows: Prediction[], labels: string[], level: float, warnings: Lazy<string[]>, band: (unit -> Prediction[]) option)
    =
    inherit Reportable()
    /// One prediction for each row; or, where there are labels, for each row one for each label in turn.
    member _.Rows: IReadOnlyList<Prediction> = Array.AsReadOnly rows

    /// One of `Rows`, counted from zero.
    member _.Item
        with get (index: int): Prediction =
            Array.tryItem index rows
            |> Option.defaultWith (fun () ->
                Checks.refuse $"There are {rows.Length} predictions, so there is none at index {index}.")

    /// What is predicted in each row, such as each category's probability; empty where that is the mean alone.
    member _.Labels: IReadOnlyList<string> = Array.AsReadOnly labels
    /// The confidence level of the limits.
    member _.Level: float = level
    /// Which rows have no prediction although their covariates are given, what was assumed in reading them, and why
    /// their limits may mislead.
    member _.Warnings: IReadOnlyList<string> = Array.AsReadOnly warnings.Value

    /// Whether the limits hold for all rows at once.
    member _.IsSimultaneous: bool = band.IsNone

    /// The same predictions with limits that hold for all rows at once.
    member this.Simultaneous() : Predictions =
        band
        |> Option.fold (fun _ widened -> Predictions(widened (), labels, level, warnings, None)) this

    interface IResult with
        member this.Fields =
            let hasFreedom = rows |> Array.exists _.DegreesOfFreedom.HasValue

            let hasGroups = rows |> Array.exists _.IsAveraged.HasValue

            let prediction (place: int) (each: Prediction) =
                row
                    [
                        "row" => place / max 1 labels.Length + 1
                        if labels.Length > 0 then
                            "of" => labels[place % labels.Length]
                        "estimate" => each.Estimate
                        "stdError" => each.StdError
                        "lower" => each.Lower
                        "upper" => each.Upper
                        if hasFreedom then
                            "df" => each.DegreesOfFreedom
                        if hasGroups then
                            "averaged" => each.IsAveraged
                    ]

            result
                ResultKind.Predictions
                [
                    "level" => this.Level
                    if this.IsSimultaneous then
                        "simultaneous" => true
                    "warnings" => this.Warnings
                    "rows" => Array.mapi prediction rows
                ]
