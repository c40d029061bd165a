/// The terms of the method, to be read beside Kosmidis and Lunardon's paper.
module internal RbmFunctional.Core.Penalties

open RbmFunctional.Engine

/// −Σᵢ (∇ψᵢᵣ)ᵀ M ψ̄ᵢ, for each equation r.
let slopes (m: Form) : Gradient = { Gradient.zero with Slopes = Some m }

/// −½ tr(M Σᵢ ∇∇ᵀψᵢᵣ), for each equation r.
let curvatures (m: Form) : Gradient =
    { Gradient.zero with
        Curvatures = Some m
    }

/// A, the empirical bias-reducing adjustment (section 3.3). Its first term has j⁻¹ where the paper's matrix form, read
/// literally, has j⁻ᵀ; only this form is unchanged when the equations are recombined.
let adjustment (q: Quantities) : Gradient =
    Gradient.add (slopes q.JInverse) (curvatures q.V)

/// The bias-reducing penalty, whose gradient is A (section 5.1).
let biasReducing: Term =
    {
        Name = "bias-reducing"
        At =
            fun q ->
                {
                    Value = -0.5 * q.Trace.Value
                    Gradient = adjustment q
                }
        IsGradient = true
        ReducesBias = true
        Restrains = false
        UsesInformation = false
        UsesOutcomes = false
        NeedsTheta = false
    }

/// The log-determinant of the information, which is the plug-in penalty of section 5.3. That of j has the gradient
/// −tr(j⁻¹ Σ∇∇ᵀψ), which has the form of A's second term and so costs no further product.
let jeffreys: Term =
    {
        Name = "Jeffreys"
        At =
            fun q ->
                match q.LogDetInformation with
                | Some logDet ->
                    {
                        Value = logDet.Value
                        Gradient =
                            { Gradient.zero with
                                LogDetInformation = 1.0
                            }
                    }
                | None ->
                    {
                        Value = q.LogDetJ.Value
                        Gradient = curvatures (q.JInverse.Scale 2.0)
                    }
        IsGradient = true
        ReducesBias = false
        Restrains = true
        UsesInformation = true
        UsesOutcomes = false
        NeedsTheta = false
    }

/// Firth's adjustment under a canonical link, where it is the gradient of half the Jeffreys penalty.
let canonicalFirth: Term =
    { jeffreys with
        Name = "Firth"
        At =
            jeffreys.At
            >> fun whole ->
                {
                    Value = 0.5 * whole.Value
                    Gradient = Gradient.scale 0.5 whole.Gradient
                }
        ReducesBias = true
    }

/// Firth's adjustment for a normal linear model whose variances and covariances are parameters: the gradient of
/// −½ log det of the coefficients' block of j, which makes the restricted likelihood. It is given j with the others held.
let restricted: Term =
    { canonicalFirth with
        Name = "restricted likelihood"
        At =
            fun q ->
                {
                    Value = -0.5 * q.LogDetJ.Value
                    Gradient = curvatures (q.JInverse.Scale -1.0)
                }
        Restrains = false
    }

let isRestricted (terms: Terms) : bool =
    Terms.multipleOf restricted terms <> 0.0

/// Firth's adjustment under any other link: ½ Σ x (xᵀi⁻¹x) w μ″/μ′.
let firth: Term =
    { canonicalFirth with
        At =
            fun _ ->
                {
                    Value = 0.0
                    Gradient = { Gradient.zero with Skew = 0.5 }
                }
        IsGradient = false
    }

/// Firth's adjustment for any likelihood: A itself, on the rows expanded over their possible responses.
let expectedFirth: Term =
    { firth with
        At =
            fun q ->
                let expanded = q.Expected.Value

                {
                    Value = 0.0
                    Gradient = Gradient.known (expanded.Compute(adjustment expanded))
                }
        UsesOutcomes = true
    }

/// What regressors that hold a unit's earlier responses add to A, or with the expected slopes to Firth's adjustment.
let private lagsOf (adjustment: Term) : Term =
    { adjustment with
        Name = "lags"
        At =
            fun q ->
                {
                    Value = 0.0
                    Gradient =
                        Gradient.known (if adjustment.UsesOutcomes then q.Expected.Value else q).LaggedSlopes.Value
                }
        IsGradient = false
        Restrains = false
    }

/// The term for lags that goes with each adjustment.
let lags: (Term * Term) list =
    [
        for adjustment in [ biasReducing; canonicalFirth; expectedFirth ] -> adjustment, lagsOf adjustment
    ]
