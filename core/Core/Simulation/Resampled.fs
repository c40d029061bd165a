namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Reports

/// What resampling says of one parameter. Everything is null if too few replicates had an estimate.
[<Sealed>]
type ResampledCoefficient
    internal
    (
        name: string,
        original: float,
        bias: float,
        error: float,
        normal: float * float,
        percentiles: float * float,
        studentized: float * float,
        withoutError: int,
        replicates: float[]
    ) =
    /// The parameter's name.
    member _.Name: string = name
    /// The fit's own estimate.
    member _.Original: Nullable<float> = Checks.optional original
    /// The estimated bias of that estimate.
    member _.Bias: Nullable<float> = Checks.optional bias
    /// The estimate less its bias.
    member _.Estimate: Nullable<float> = Checks.optional (original - bias)
    /// The standard error; null for the half-sample jackknife.
    member _.StdError: Nullable<float> = Checks.optional error

    /// The lower limit of the normal interval around the corrected estimate.
    member _.NormalLower: Nullable<float> = Checks.optional (fst normal)

    /// The upper limit of the normal interval around the corrected estimate.
    member _.NormalUpper: Nullable<float> = Checks.optional (snd normal)

    /// The lower limit of the percentile interval; null for a jackknife.
    member _.PercentileLower: Nullable<float> = Checks.optional (fst percentiles)
    /// The upper limit of the percentile interval; null for a jackknife.
    member _.PercentileUpper: Nullable<float> = Checks.optional (snd percentiles)

    /// The lower limit of the equal-tailed studentised interval; null for a jackknife, and where a warning says why.
    member _.StudentizedLower: Nullable<float> = Checks.optional (fst studentized)

    /// The upper limit of the equal-tailed studentised interval; null for a jackknife, and where a warning says why.
    member _.StudentizedUpper: Nullable<float> = Checks.optional (snd studentized)

    /// How many replicates the studentised interval leaves out, because they have an estimate and no standard error.
    member _.WithoutStdError: int = withoutError
    /// Its estimate in each replicate that had one.
    member _.Replicates: IReadOnlyList<float> = Array.AsReadOnly replicates

    /// The corrected estimate and its standard error.
    override this.ToString() : string =
        $"{name}: {Checks.shown this.Estimate} (standard error {Checks.shown this.StdError})"

module internal Histogram =
    /// With fewer values than this, bars say nothing.
    [<Literal>]
    let private Fewest = 10

    /// The counts of the values in equal bins; null if there are too few, or they are all the same.
    let fields (values: IReadOnlyList<float>) : Fields =
        if
            values.Count < Fewest
            || Seq.exists Double.IsNaN values
            || Seq.max values = Seq.min values
        then
            null
        else
            let counts =
                Array.zeroCreate<int64>(Math.Clamp(int (sqrt (float values.Count)), 5, 40))

            let least, most = Seq.min values, Seq.max values

            for value in values do
                let bin =
                    min (int ((value - least) / (most - least) * float counts.Length)) (counts.Length - 1)

                counts[bin] <- counts[bin] + 1L

            row [ "from" => least; "to" => most; "counts" => counts ]

/// The result of a jackknife or a bootstrap.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type Resampled
    internal
    (title: string, fit: Fit, counts: int * int * int * int, coefficients: ResampledCoefficient[], warnings: string[]) =
    inherit Reportable()
    let requested, infinite, failed, separated = counts
    /// The fit that was resampled.
    member _.Fit: Fit = fit
    /// The number of replicates made.
    member _.Replicates: int = requested
    /// How many of them were left out because their estimate is infinite, or does not exist under separation.
    member _.Infinite: int = infinite
    /// How many were left out for any other reason.
    member _.Failed: int = failed
    /// How many had separated data, whether or not the method still gave an estimate.
    member _.Separated: int = separated

    /// The results for each parameter.
    member _.Coefficients: IReadOnlyList<ResampledCoefficient> =
        Array.AsReadOnly coefficients

    /// What was left out, and what that means.
    member _.Warnings: IReadOnlyList<string> = Array.AsReadOnly warnings

    interface IResult with
        member this.Fields =
            let coefficient (place: int) (each: ResampledCoefficient) =
                row
                    [
                        "name" => each.Name
                        "original" => each.Original
                        "bias" => each.Bias
                        "estimate" => each.Estimate
                        "stdError" => each.StdError
                        "normalLower" => each.NormalLower
                        "normalUpper" => each.NormalUpper
                        "percentileLower" => each.PercentileLower
                        "percentileUpper" => each.PercentileUpper
                        "studentizedLower" => each.StudentizedLower
                        "studentizedUpper" => each.StudentizedUpper
                        "withoutStdError" => each.WithoutStdError
                        yield!
                            fit.RatioFields
                                (Some place)
                                [
                                    "originalRatio", each.Original
                                    "ratio", each.Estimate
                                    "normalRatioLower", each.NormalLower
                                    "normalRatioUpper", each.NormalUpper
                                    "percentileRatioLower", each.PercentileLower
                                    "percentileRatioUpper", each.PercentileUpper
                                    "studentizedRatioLower", each.StudentizedLower
                                    "studentizedRatioUpper", each.StudentizedUpper
                                ]
                        "histogram" => Histogram.fields each.Replicates
                    ]

            result
                ResultKind.Resampling
                [
                    "title" => title
                    "method" => fit.Method
                    for piece in Option.toList fit.Model.Spec.Capabilities.RandomEffects do
                        "groups" => piece.Integral.Groups.Count
                    "level" => fit.Level
                    "replicates" => this.Replicates
                    "infinite" => this.Infinite
                    "failed" => this.Failed
                    "separated" => this.Separated
                    "warnings" => this.Warnings
                    "coefficients" => Array.mapi coefficient coefficients
                ]
