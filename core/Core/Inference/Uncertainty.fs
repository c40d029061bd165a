namespace RbmFunctional.Core

open System
open MathNet.Numerics
open MathNet.Numerics.Distributions
open RbmFunctional
open RbmFunctional.Engine

/// How a fit's uncertainty is stated.
type internal Options =
    {
        Level: float
        ModelBased: bool
        SmallSample: bool
    }

/// The covariance of an estimate, in working coordinates.
[<NoEquality; NoComparison>]
type internal Uncertainty =
    {
        /// The inverse of j, with the slope of any written penalty, on the estimate's face.
        Bread: Dense
        Sandwich: Dense
        /// The sandwich, or what the options put in its place.
        Covariance: Dense
        /// Infinite for normal intervals.
        Freedom: float
    }

module internal Uncertainty =
    let defaults: Options =
        {
            Level = 0.95
            ModelBased = false
            SmallSample = false
        }

    /// The number of coefficients that use up degrees of freedom: a dispersion or a first stage does not.
    let private rank (model: Prepared) : int =
        Spec.elements model.Spec
        |> Array.indexed
        |> Array.filter (fun (k, element) ->
            not (
                Prepared.isAliased model k
                || Array.contains element.Parameter model.Spec.Ancillary
            ))
        |> Array.length

    let private correction (model: Prepared) : float * float =
        let n, p = Spec.copies model.Spec, float (rank model)

        if n <= p then
            Checks.refuse $"The small-sample correction needs more rows ({n}) than coefficients ({p})."

        match model.Smoothing.Clusters |> Option.map float with
        | Some groups -> groups / (groups - 1.0) * (n - 1.0) / (n - p), groups - 1.0
        | None -> n / (n - p), n - p

    /// φ times the inverse expected information for the coefficients; the other parameters keep their sandwich.
    let private quasiCovariance (estimate: Estimate) (remake: float[] -> Spec) (sandwich: Dense) : Dense option =
        let model, theta = estimate.Model, Solution.theta estimate

        let expected =
            Prepared.create
                true
                { remake theta with
                    Frequency = model.Spec.Frequency
                }

        let width, phi = rank model, theta[model.Spec.Regression.Value.Beta.Length]

        Adjustment.local expected false estimate.Point.Local.Theta
        |> Option.bind (fun at -> Face.factor false Face.whole at.Sums.Jacobian)
        |> Option.map (fun inverse ->
            // The equations have a basis S of their own, and the covariance of γ needs T in its place.
            let toEquations (k: int) =
                expected.Equations.Reduce(model.Parameters.Expand(Prepared.unitVector sandwich.Rows k 1.0))

            let unscaled = Face.matrix inverse

            let inner =
                if isNull expected.Equations.Basis && isNull model.Parameters.Basis then
                    unscaled
                else
                    unscaled.Times(
                        Factor.Lu(Dense.OfRows(Array.init sandwich.Rows toEquations, sandwich.Rows)).Inverse()
                    )

            let result = Dense(sandwich.Rows, sandwich.Rows)

            for r in 0 .. result.Rows - 1 do
                for c in 0 .. result.Rows - 1 do
                    result[r, c] <-
                        if max r c < width then phi * inner[r, c]
                        elif min r c >= width then sandwich[r, c]
                        else 0.0

            result)

    let checkOptions (options: Options) (spec: Spec) : unit =
        if not (options.Level > 0.0 && options.Level < 1.0) then
            Checks.refuse $"The confidence level is {Checks.number options.Level}; it must lie between 0 and 1."

        if options.ModelBased && not spec.IsLikelihood && spec.Expected.IsNone then
            Checks.refuse
                "Model-based standard errors need a full likelihood, a quasi-likelihood or GEE. For this model only the sandwich is valid."

    let create (options: Options) (estimate: Estimate) : Uncertainty option =
        let point, model = estimate.Point, estimate.Model

        let plain =
            match point.Known with
            | Some known when known.IsJ && known.Factor.Face = estimate.Face && model.Written.IsNone ->
                Some(known.Inverse, known.V)
            | _ ->
                (if model.Spec.IsObjective && model.Written.IsNone then
                     Face.factor true estimate.Face point.Slope
                 else
                     None)
                |> Option.orElseWith (fun () -> Face.factor false estimate.Face point.Slope)
                |> Option.map (fun inverse -> let bread = Face.matrix inverse in bread, bread.Around point.Local.E)

        plain
        |> Option.bind (fun (bread, sandwich) ->
            let factor, freedom =
                if options.SmallSample then
                    correction model
                else
                    1.0, infinity

            match options.ModelBased, model.Spec.Expected with
            | false, _ -> Some sandwich
            | true, Some remake -> quasiCovariance estimate remake sandwich
            | true, None -> Some bread
            |> Option.map (fun chosen ->
                {
                    Bread = bread
                    Sandwich = sandwich
                    Covariance = (if factor = 1.0 then chosen else chosen.Scale factor)
                    Freedom = freedom
                }))

    /// The standard error of a functional of θ; NaN where its variance is negative.
    let errorOf (model: Prepared) (uncertainty: Uncertainty) (gradient: float[]) : float =
        let working = model.Parameters.Pull gradient
        let variance = Vectors.Dot(working, uncertainty.Covariance.Times working)

        let size =
            Array.fold2 (fun sum g v -> sum + g * g * abs v) 0.0 working (uncertainty.Covariance.Diagonal())

        if variance < 0.0 && variance > -1e-12 * size then
            0.0
        else
            sqrt variance

    /// The covariance of θ.
    let expanded (model: Prepared) (working: Dense) : Dense =
        if isNull model.Parameters.Basis then
            working
        else
            model.Parameters.Basis.Around working

    let private otherQuantile (level: float) (freedom: float) : float =
        if freedom > 1e7 then
            Normal.InvCDF(0.0, 1.0, 0.5 + level / 2.0)
        else
            StudentT.InvCDF(0.0, 1.0, freedom, 0.5 + level / 2.0)

    /// The multiple of a standard error that an interval reaches. The usual one is known without loading Math.NET.
    let quantile (level: float) (freedom: float) : float =
        if level = 0.95 && Double.IsInfinity freedom then
            1.959963984540054
        else
            otherQuantile level freedom

    /// The tail of a chi-squared statistic, or of its F counterpart.
    let pValue (statistic: float) (restrictions: int) (freedom: float) : float =
        if Double.IsPositiveInfinity statistic then
            0.0
        elif Double.IsInfinity freedom then
            SpecialFunctions.GammaUpperRegularized(float restrictions / 2.0, max statistic 0.0 / 2.0)
        else
            SpecialFunctions.BetaRegularized(
                freedom / 2.0,
                float restrictions / 2.0,
                freedom / (freedom + max statistic 0.0)
            )

    let twoSided (z: float) (freedom: float) : float =
        if Double.IsNaN z then
            nan
        elif Double.IsInfinity freedom then
            2.0 * NormalTail.Cdf(-abs z)
        else
            pValue (z * z) 1 freedom
