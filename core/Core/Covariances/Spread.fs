namespace RbmFunctional.Core

open RbmFunctional.Engine

/// A covariance of an estimate with the reference distributions of its pivots, in working coordinates.
[<NoEquality; NoComparison>]
type internal Spread =
    {
        Matrix: Dense
        /// The degrees of freedom that all contrasts share, infinite for normal pivots; None where each has its own.
        Common: float option
        /// The degrees of freedom of each contrast.
        Freedom: float[][] -> float[]
        /// The names of the rows or clusters that each alone determine a part of a contrast.
        DeterminedBy: float[] -> string seq
        /// For the Wald statistic of several contrasts: the factor that scales it, and F's second degrees of freedom.
        Joint: Dense -> float * float
        /// `Freedom` without the rows, where each contrast has its own and that can be found.
        FreedomForm: unit -> FreedomForm option
        /// `DeterminedBy` without the rows.
        DeterminedShares: unit -> DeterminedShare list
    }

    /// Whether one row or cluster determines a contrast, which then has no standard error.
    member this.IsDetermined(contrast: float[]) : bool =
        not (Seq.isEmpty (this.DeterminedBy contrast))

/// What a covariance is made from.
[<NoEquality; NoComparison>]
type internal Ingredients =
    {
        Estimate: Estimate
        /// The inverse of j, with the slope of any written penalty, on the estimate's active set.
        Bread: Dense
        /// j⁻¹ e j⁻ᵀ.
        Sandwich: Dense
        Effort: Effort
    }

module internal Spread =
    /// A covariance whose pivots all have the same degrees of freedom.
    let withFreedom (freedom: float) (matrix: Dense) : Spread =
        {
            Matrix = matrix
            Common = Some freedom
            Freedom = Array.map (fun _ -> freedom)
            DeterminedBy = fun _ -> Seq.empty
            Joint = fun _ -> 1.0, freedom
            FreedomForm = fun () -> None
            DeterminedShares = fun () -> []
        }

    /// The sandwich as it stands. A survey's is on few degrees of freedom, so its joint tests are Hotelling's.
    let plain (given: Ingredients) : Spread =
        let freedom = given.Estimate.Model.Smoothing.PlainFreedom

        let hotelling (contrasts: Dense) =
            let left = freedom - float contrasts.Rows + 1.0
            (if freedom = infinity then 1.0 else left / freedom), left

        { withFreedom freedom given.Sandwich with
            Joint = hotelling
        }

    /// The variance of a contrast; one that is negative only by rounding is zero.
    let variance (matrix: Dense) (contrast: float[]) : float =
        let variance = Vectors.Dot(contrast, matrix.Times contrast)

        if variance >= 0.0 then
            variance
        else
            let size =
                Array.fold2 (fun sum g v -> sum + g * g * abs v) 0.0 contrast (matrix.Diagonal())

            if variance > -1e-12 * size then 0.0 else variance

    /// The standard error of a contrast; NaN where it has none.
    let error (spread: Spread) (contrast: float[]) : float =
        if spread.IsDetermined contrast then
            nan
        else
            sqrt (variance spread.Matrix contrast)

/// Covariances that hold if the model is right.
module internal ModelBased =
    /// The number of coefficients that use up degrees of freedom: a dispersion or a first stage does not.
    let rank (model: Compiled) : int =
        let elements = Spec.elements model.Spec

        let isAncillary (k: int) =
            Capabilities.isAncillary model.Spec.Capabilities elements[k].Parameter

        (Rows.where (fun k -> not (Compiled.isAliased model k || isAncillary k)) elements.Length).Length

    /// φ times the inverse expected information for the coefficients; the other parameters keep their sandwich.
    let private quasiCovariance (estimate: Estimate) (sandwich: Dense) : Dense option =
        let model, theta = estimate.Model, Solution.theta estimate

        let size, phi =
            model.Parameters.Size, theta[model.Spec.Capabilities.Predictors[0].Coefficients.Length]

        let isCoefficient (k: int) =
            k < rank model + model.Aliased.Length || k >= size

        Solution.expected model estimate
        |> Option.bind (fun expected ->
            ActiveSet.factor false model.Aliases (expected.Sum(estimate.Point.Local.Theta, Need.None)).Jacobian)
        |> Option.map (fun inverse ->
            // The equations and the parameters are conditioned in different bases, and a covariance needs the latter on both sides.
            let toEquations (k: int) =
                model.Equations.Reduce(model.Parameters.Expand(Vectors.Unit(size, k, 1.0)))

            let unscaled = ActiveSet.matrix inverse

            let inner =
                if isNull model.Equations.Basis && isNull model.Parameters.Basis then
                    unscaled
                else
                    let change = Factor.Lu(Dense.OfRows(Array.init size toEquations, size)).Inverse()
                    unscaled.Times(change.Resized(sandwich.Rows, 1.0))

            let result = Dense(sandwich.Rows, sandwich.Rows)

            for r in 0 .. result.Rows - 1 do
                for c in 0 .. result.Rows - 1 do
                    if isCoefficient r = isCoefficient c then
                        result[r, c] <-
                            if isCoefficient r then
                                phi * inner[r, c]
                            else
                                sandwich[r, c]

            result)

    let exists (spec: Spec) : bool =
        let known = spec.Capabilities

        let isQuasi =
            known.Outcomes.IsSome
            && not spec.IsObjective
            && known.Predictors.Length = 1
            && known.Ancillary |> Array.exists (fun p -> p.AtExactFit = Some 0.0)

        known.IsLikelihood || isQuasi

    let check (spec: Spec) : unit =
        if spec.Settings.Kernel.Traits.IsSurvey then
            Checks.refuse
                "Model-based standard errors would ignore the survey design, and take its weights for counts. Use the default ones."

        if not (exists spec) then
            Checks.refuse
                "Model-based standard errors need a full likelihood, a quasi-likelihood or GEE. For this model only the sandwich is valid."

    /// The inverse of the expected information, with the slope of any written penalty.
    let expectedBread (estimate: Estimate) : Dense option =
        let point, penalty = estimate.Point, Solution.penaltySlope estimate

        Solution.expected estimate.Model estimate
        |> Option.map (fun expected -> expected.Sum(point.Local.Theta, Need.None).Jacobian.Plus(1.0, penalty))
        |> Option.bind (ActiveSet.factor false estimate.Active)
        |> Option.map ActiveSet.matrix

    let covariance (given: Ingredients) : Dense option =
        let known = given.Estimate.Model.Spec.Capabilities

        // A linear mixed model's expected information is block diagonal, which gives its coefficients (XᵀV⁻¹X)⁻¹.
        if known.IsLikelihood && known.RandomEffects.IsSome && known.Outcomes.IsSome then
            expectedBread given.Estimate
        elif known.IsLikelihood then
            Some given.Bread
        else
            quasiCovariance given.Estimate given.Sandwich
