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

namespace RbmFunctional.FSharp

open System
open System.Threading
open MathNet.Numerics.Statistics
open RbmFunctional
open RbmFunctional.Core
open RbmFunctional.Engine

/// Refitting a model, by the fit's own method, on other samples. Results do not depend on the number of threads.
[<RequireQualifiedAccess>]
module Resample =
    /// A refit's estimate or else the reason that it has none, and whether its data were separated.
    let private refit
        (cancellation: CancellationToken)
        (fit: Fit)
        (make: unit -> Spec)
        : Result<float[], Lazy<string>> * bool =
        let differs (mine: float) (theirs: float) =
            Double.IsNaN mine <> Double.IsNaN theirs

        try
            let again = Fitting.run 0 cancellation fit.Method (Model(make ()))

            if not again.HasEstimate then
                Error again.Solution.Message, again.IsSeparated
            // A sample that loses a factor level estimates other parameters than the fit's.
            elif Array.exists2 differs (fst fit.Numbers) (fst again.Numbers) then
                Error(lazy "A coefficient could not be estimated from the sample."), false
            else
                Ok(fst again.Numbers), again.IsSeparated
        with :? InputException as error ->
            Error(lazy error.Message), false

    let private run
        (cancellation: CancellationToken)
        (title: string)
        (notes: string list)
        (fit: Fit)
        (count: int)
        (make: int -> Spec)
        (summarise: float -> float[] -> float * float * (float * float))
        : Resampled =
        use meter = Meter.OfSteps count

        let replicates =
            Threads.metered meter count (fun i -> refit cancellation fit (fun () -> make i))

        let kept = replicates |> Array.choose (fst >> Result.toOption)

        let infinite, failed =
            replicates
            |> Array.choose (function
                | Error problem, isSeparated -> Some(problem, isSeparated)
                | Ok _, _ -> None)
            |> Array.partition snd

        let ranges = Variation.ranges fit.Model.Spec

        let coefficient (k: int) (name: string) =
            let original, values =
                (fst fit.Numbers)[k], kept |> Array.map (fun theta -> theta[k])

            let bias, error, percentiles =
                if values.Length < 2 || Double.IsNaN original then
                    nan, nan, (nan, nan)
                else
                    summarise original values

            let reach = Tails.quantile fit.Level fit.Compiled.Smoothing.PlainFreedom

            let limit (side: float) =
                Math.Clamp(original - bias + side * reach * error, fst ranges[k], snd ranges[k])

            ResampledCoefficient(name, original, bias, error, (limit -1.0, limit 1.0), percentiles, values)

        let warnings =
            [|
                yield! notes
                if infinite.Length > 0 then
                    $"{infinite.Length} of {count} replicates are separated and have no finite estimate. They are left out, so the results describe only the others, and understate the spread."
                if failed.Length > 0 then
                    $"{failed.Length} of {count} replicates failed and are left out. The first: {(fst failed[0]).Value}"
            |]

        let counts =
            count, infinite.Length, failed.Length, (Array.filter snd replicates).Length

        Resampled(title, fit, counts, Array.mapi coefficient fit.Model.Compiled.Names, warnings)

    let private surveyJackknife
        (cancellation: CancellationToken)
        (scheme: Jackknife)
        (design: SurveyDesign)
        (fit: Fit)
        : Resampled =
        let spec = fit.Compiled.Absorbed.Given
        ReplicateWeights.check (scheme = Jackknife.Clusters) (scheme = Jackknife.Rows) fit.Method design spec
        let multipliers, make = ReplicateWeights.jackknife design spec

        run
            cancellation
            "Jackknife by primary unit, within strata"
            []
            fit
            multipliers.Length
            make
            (fun original values ->
                if values.Length < multipliers.Length then
                    nan, nan, (nan, nan)
                else
                    let shifts = values |> Array.map (fun value -> value - original)

                    Vectors.Dot(multipliers, shifts),
                    sqrt (Vectors.Dot(multipliers, Vectors.Times(shifts, shifts))),
                    (nan, nan))

    let private plainJackknife (cancellation: CancellationToken) (scheme: Jackknife) (fit: Fit) : Resampled =
        let count, make = Schemes.jackknife scheme fit.Compiled.Absorbed.Given

        let name, notes =
            match scheme with
            | Jackknife.Rows -> "row", []
            | Jackknife.Clusters -> "cluster", Schemes.clusterNotes fit.Compiled
            | _ when fit.Model.HasEffects -> "split panels", Schemes.splitPanelNotes fit.Model.Spec
            | _ -> "halves", []

        run cancellation $"Jackknife by {name}" notes fit count make (fun original values ->
            let n, shift = float count, values.Mean() - original

            // The bias is n − 1 times a small difference, so one missing replicate would swamp it.
            if values.Length < count then
                nan, nan, (nan, nan)
            elif scheme = Jackknife.Halves then
                n / 2.0 * shift, nan, (nan, nan)
            else
                (n - 1.0) * shift, sqrt ((n - 1.0) * values.PopulationVariance()), (nan, nan))

    /// The jackknife, until cancelled.
    let jackknifeWith (cancellation: CancellationToken) (scheme: Jackknife) (fit: Fit) : Resampled =
        fit.Estimates |> ignore

        match Smoothing.design fit.Compiled.Absorbed.Given.Settings.Kernel with
        | Some design -> surveyJackknife cancellation scheme design fit
        | None -> plainJackknife cancellation scheme fit

    /// What a regression's own simulator leaves out of the data that it imitates.
    let private parametricNotes (model: Compiled) : string list =
        let spec = model.Spec

        [
            if spec.Capabilities.Mean.IsSome && spec.HasAddedDependence then
                $"The parametric bootstrap draws independent rows, so its spread ignores the {model.Smoothing.Description}."
            if
                spec.Capabilities.Trials
                |> Option.exists (fun trials -> not (isNull trials.Weights.Values))
            then
                "The parametric bootstrap reads each weight as a number of trials, so its spread depends on their scale. For survey weights, resample rows."
        ]

    /// A bootstrap, until cancelled. With no scheme it follows the model's dependence; the mean run is for a stationary one.
    let bootstrapWith
        (cancellation: CancellationToken)
        (chosen: Bootstrap option)
        (meanRun: float option)
        (replicates: int)
        (seed: int64)
        (fit: Fit)
        : Resampled =
        let scheme = defaultArg chosen (Schemes.natural fit.Model.Spec)
        Checks.atLeast "The number of replicates" 2 replicates

        if replicates > 10_000_000 then
            Checks.refuse $"{replicates} replicates were asked for; the limit is 10000000."

        if meanRun |> Option.exists (fun length -> length < 1.0 || Double.IsNaN length) then
            Checks.refuse "The mean length of a run must be at least 1."

        if scheme = Bootstrap.Parametric && not fit.Compiled.Absorbed.Separated.IsEmpty then
            Checks.refuse
                "Some rows are fitted perfectly by a combination of fixed effects, so they cannot be simulated. Remove them, or resample clusters."

        let spec, theta = fit.Compiled.Absorbed.Given, fit.Extended
        let survey = Smoothing.design spec.Settings.Kernel

        let draw =
            match survey with
            | Some design ->
                ReplicateWeights.check (scheme = Bootstrap.Clusters) (scheme = Bootstrap.Rows) fit.Method design spec
                ReplicateWeights.bootstrap design spec
            | None -> Schemes.bootstrap scheme meanRun fit.Model.Spec spec theta

        let name, notes =
            match scheme with
            | _ when survey.IsSome -> "Rao and Wu's survey", []
            | Bootstrap.Rows -> "Nonparametric", []
            | Bootstrap.Clusters -> "Cluster", Schemes.clusterNotes fit.Compiled
            | Bootstrap.Parametric -> "Parametric", parametricNotes fit.Compiled
            | _ -> scheme.ToString(), []

        let make (i: int) = draw (Stream(seed, int64 i))

        run cancellation $"{name} bootstrap" notes fit replicates make (fun original values ->
            let limit (side: float) =
                values.QuantileCustom(0.5 + side * fit.Level / 2.0, QuantileDefinition.R6)

            values.Mean() - original, values.StandardDeviation(), (limit -1.0, limit 1.0))

    /// The jackknife's bias-corrected estimate and standard error. It has none if any refit has no estimate.
    let jackknife (scheme: Jackknife) (fit: Fit) : Resampled =
        jackknifeWith CancellationToken.None scheme fit

    /// The bootstrap's bias-corrected estimate, with normal and percentile intervals.
    let bootstrap (scheme: Bootstrap) (replicates: int) (seed: int64) (fit: Fit) : Resampled =
        bootstrapWith CancellationToken.None (Some scheme) None replicates seed fit

    /// The stationary bootstrap with runs of this mean length, in place of the square root of the series' length.
    let stationaryBootstrap (meanLength: float) (replicates: int) (seed: int64) (fit: Fit) : Resampled =
        bootstrapWith CancellationToken.None (Some Bootstrap.Stationary) (Some meanLength) replicates seed fit
