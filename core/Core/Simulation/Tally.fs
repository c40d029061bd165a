namespace RbmFunctional

open System
open RbmFunctional.Core

/// What one estimator gave for one replicate of a study.
[<Sealed>]
type Outcome internal (values: float[], errors: float[], lower: float[], upper: float[], isSeparated: bool) =
    /// Null if there is no estimate. This and the others hold NaN for a number that does not exist.
    member internal _.Values: float[] = values
    member internal _.Errors: float[] = errors
    member internal _.Lower: float[] = lower
    member internal _.Upper: float[] = upper
    member internal _.IsSeparated: bool = isSeparated

    /// Plain estimates, with no standard errors. A value that is not finite counts as a failure.
    static member Of([<ParamArray>] estimates: float[]) : Outcome =
        Outcome(Array.copy estimates, null, null, null, false)

    /// Estimates with their standard errors and confidence limits.
    static member Of(estimates: float[], stdErrors: float[], lower: float[], upper: float[]) : Outcome =
        if [ stdErrors; lower; upper ] |> List.exists (_.Length >> (<>) estimates.Length) then
            Checks.refuse "An outcome needs one standard error and two limits for each estimate."

        Outcome(Array.copy estimates, Array.copy stdErrors, Array.copy lower, Array.copy upper, false)

    /// A fit's estimates and Wald intervals, or its failure.
    static member Of(fit: Fit) : Outcome =
        if fit.HasEstimate then
            let values, errors = fit.Numbers
            let margins = Array.map2 (*) fit.Reaches errors
            Outcome(values, errors, Array.map2 (-) values margins, Array.map2 (+) values margins, fit.IsSeparated)
        else
            Outcome(null, null, null, null, fit.IsSeparated)

    /// The bias-corrected estimates and normal intervals from resampling.
    static member Of(resampled: Resampled) : Outcome =
        let column (read: ResampledCoefficient -> Nullable<float>) =
            [| for row in resampled.Coefficients -> (read row).GetValueOrDefault nan |]

        let lower, upper = column _.NormalLower, column _.NormalUpper
        Outcome(column _.Estimate, column _.StdError, lower, upper, resampled.Fit.IsSeparated)

    /// No estimate.
    static member Failed: Outcome = Outcome(null, null, null, null, false)

    /// A fit's estimates and Wald intervals, or its failure.
    static member op_Implicit(fit: Fit) : Outcome = Outcome.Of fit

    /// The bias-corrected estimates and normal intervals from resampling.
    static member op_Implicit(resampled: Resampled) : Outcome = Outcome.Of resampled

    /// The estimates.
    override _.ToString() : string =
        if isNull values then
            "no estimate"
        else
            String.Join(", ", Array.map Checks.number values)

/// The places of the sums kept for one parameter of one estimator. Stored shards depend on this order.
type internal Tallied =
    | Used = 0
    | Separated = 1
    | Error = 2
    | Square = 3
    | Fourth = 4
    | Absolute = 5
    | Under = 6
    | WithVariance = 7
    | Variance = 8
    | WithInterval = 9
    | Covered = 10

module internal Tally =
    [<Literal>]
    let Length = 11

    /// Adds one parameter of an outcome to the sums that start at `at`.
    let add (sums: float[]) (at: int) (truth: float) (outcome: Outcome) (k: int) : unit =
        let inline plus (place: Tallied) (amount: float) =
            sums[at + int place] <- sums[at + int place] + amount

        let inline count (place: Tallied) (holds: bool) =
            if holds then
                plus place 1.0

        count Tallied.Separated outcome.IsSeparated

        if not (isNull outcome.Values) && Double.IsFinite outcome.Values[k] then
            let error = outcome.Values[k] - truth
            plus Tallied.Used 1.0
            plus Tallied.Error error
            plus Tallied.Square (error * error)
            plus Tallied.Fourth (error * error * error * error)
            plus Tallied.Absolute (abs error)
            count Tallied.Under (error < 0.0)

            if not (isNull outcome.Errors) && Double.IsFinite outcome.Errors[k] then
                plus Tallied.WithVariance 1.0
                plus Tallied.Variance (outcome.Errors[k] * outcome.Errors[k])

            if not (isNull outcome.Lower) && outcome.Lower[k] <= outcome.Upper[k] then
                plus Tallied.WithInterval 1.0
                count Tallied.Covered (outcome.Lower[k] <= truth && truth <= outcome.Upper[k])

/// How one estimator of one parameter did in one setting. Averages are over the replicates with an estimate.
[<Sealed>]
type StudyRow internal (setting: string, estimator: string, parameter: string, replications: int, sums: float[]) =
    let sum (place: Tallied) = sums[int place]
    let n = sum Tallied.Used
    let mean (place: Tallied) = sum place / n

    let errorOfMean (first: Tallied) (second: Tallied) =
        let variance = max 0.0 (mean second - mean first ** 2.0)
        Checks.optional (if n < 2.0 then nan else sqrt (variance / (n - 1.0)))

    /// The setting's name.
    member _.Setting: string = setting
    /// The estimator's name.
    member _.Estimator: string = estimator
    /// The parameter's name.
    member _.Parameter: string = parameter
    /// The number of replicates made.
    member _.Replications: int = replications
    /// How many of them gave no finite estimate.
    member _.Failures: int = replications - int n
    /// How many had separated data.
    member _.Separated: int = int (sum Tallied.Separated)
    /// The mean error.
    member _.Bias: Nullable<float> = Checks.optional (mean Tallied.Error)
    /// The Monte Carlo standard error of the bias.
    member _.BiasError: Nullable<float> = errorOfMean Tallied.Error Tallied.Square
    /// The mean squared error.
    member _.Mse: Nullable<float> = Checks.optional (mean Tallied.Square)
    /// The Monte Carlo standard error of the mean squared error.
    member _.MseError: Nullable<float> = errorOfMean Tallied.Square Tallied.Fourth
    /// The mean absolute error.
    member _.Mae: Nullable<float> = Checks.optional (mean Tallied.Absolute)
    /// The share of estimates below the truth.
    member _.Underestimation: Nullable<float> = Checks.optional (mean Tallied.Under)

    /// The mean of the estimated variances.
    member _.MeanVariance: Nullable<float> =
        Checks.optional (sum Tallied.Variance / sum Tallied.WithVariance)

    /// The share of intervals that hold the truth.
    member _.Coverage: Nullable<float> =
        Checks.optional (sum Tallied.Covered / sum Tallied.WithInterval)

    /// The row's labels and its bias.
    override this.ToString() : string =
        $"{setting}, {estimator}, {parameter}: bias {Checks.shown this.Bias}"
