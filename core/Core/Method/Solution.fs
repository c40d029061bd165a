namespace RbmFunctional

/// How a fit ended.
type FitStatus =
    /// The estimate solves its equations, inside the domain.
    | Converged = 0
    /// The estimate lies on a bound, where neither bias reduction nor the standard errors are justified.
    | Boundary = 1
    /// The data are separated, and some coefficients are infinite.
    | Infinite = 2
    /// The data do not determine some parameters.
    | NotIdentified = 3
    /// The search found no solution.
    | NotConverged = 4
    /// The estimator is not defined for these data.
    | DoesNotExist = 5
    /// The explicit correction leads out of the model's domain.
    | OutsideDomain = 6

namespace RbmFunctional.Core

open RbmFunctional

/// An estimate with the model's sums there.
[<NoEquality; NoComparison>]
type internal Estimate =
    {
        Model: Compiled
        Point: Point
        /// The constraints that it lies on.
        Active: ActiveSet
        /// The constraints on whose active set its adjustment inverts j.
        Held: ActiveSet
    }

/// What an estimator found.
[<NoEquality; NoComparison>]
type internal Solution =
    {
        Status: FitStatus
        /// The model as it was solved, where a search found more rows to be fitted perfectly than its compiling did.
        Narrowed: Compiled option
        Message: Lazy<string>
        Iterations: int
        /// Under separation, this is the fit of the overlapping rows.
        Estimate: Estimate option
        /// θ where there is no `Estimate` because the fit is perfect and its dispersion degenerate.
        Perfect: float[] option
        Separation: Separation option
        /// For an explicit estimate, the M-estimate that it corrects.
        Uncorrected: Estimate option
        /// What the model says of the place where the estimate lies, or where the search for it ended.
        Cautions: Lazy<string list>
    }

module internal Solution =
    let private noCautions: Lazy<string list> = lazy []

    let without (status: FitStatus) (iterations: int) (message: Lazy<string>) : Solution =
        {
            Status = status
            Narrowed = None
            Message = message
            Iterations = iterations
            Estimate = None
            Perfect = None
            Separation = None
            Uncorrected = None
            Cautions = noCautions
        }

    /// Throws for something that a fit cannot give. The status in the error's data tells it from a fault of the program.
    let lacks (solution: Solution) (message: string) : 'T =
        let error = System.InvalidOperationException message
        error.Data[nameof FitStatus] <- solution.Status
        raise error

    let private converged: Lazy<string> = lazy "The fit converged."

    /// The bounds that an estimate lies on. A constraint that holds an aliased parameter is none.
    let bounds (estimate: Estimate) : Constraint list =
        estimate.Active.Constraints |> List.except estimate.Model.Aliases.Constraints

    /// The place where a search ended.
    let estimateOf (model: Compiled) (held: ActiveSet) (search: Search) : Estimate =
        {
            Model = model
            Point = search.Point
            Active = search.Active
            Held = held
        }

    let at (iterations: int) (estimate: Estimate) : Solution =
        let solution =
            { without FitStatus.Converged iterations converged with
                Estimate = Some estimate
            }

        match bounds estimate with
        | [] -> solution
        | constraints ->
            let where =
                constraints
                |> List.rev
                |> List.map (fun edge -> edge.Description)
                |> List.distinct
                |> List.truncate 5
                |> String.concat "; "

            { solution with
                Status = FitStatus.Boundary
                Message =
                    lazy
                        $"The estimate lies on the boundary: {where}. The theory of bias reduction and of standard errors does not apply there; both treat the boundary as fixed."
            }

    /// A failed search this near the edge of a parameter's range, as a share of that range, was stopped by it.
    [<Literal>]
    let private NearEdge = 1e-3

    let private atEdge (model: Compiled) (search: Search) : string option =
        model.Parameters.Expand search.Point.Local.Theta
        |> Array.indexed
        |> Array.tryPick (fun (k, value) ->
            let range = model.Upper[k] - model.Lower[k]

            [ model.Lower[k]; model.Upper[k] ]
            |> List.tryFind (fun edge ->
                System.Double.IsFinite range
                && value <> edge
                && abs (value - edge) < NearEdge * range)
            |> Option.map (fun edge ->
                $"'{model.Names[k]}' ran to {Checks.number edge}, the edge of its range, where the model is not defined. Try other starting values."))

    /// Whether the search never saw a slope in these coordinates, though the contribution holds their parameters.
    let private isFlatStart (model: Compiled) (search: Search) (shares: float[]) : bool =
        let isUsed (element: Element) (node: Expr) =
            obj.ReferenceEquals(node.Source, element.Parameter)
            && node.Op = Engine.Op.Element
            && int node.Value = element.Index

        let nodes = model.Spec.Pieces |> Array.collect _.Nodes()

        isNull model.Parameters.Basis
        && Spec.elements model.Spec
           |> Array.indexed
           |> Array.exists (fun (k, element) ->
               abs shares[k] > 0.5
               && search.Scales[k] = 0.0
               && Array.exists (isUsed element) nodes)

    let ofSearch (model: Compiled) (held: ActiveSet) (search: Search) : Solution =
        let failed (status: FitStatus) (message: string) =
            without status search.Iterations (lazy message)

        let notConverged, notIdentified =
            failed FitStatus.NotConverged, failed FitStatus.NotIdentified

        let named (shares: float[]) =
            if shares.Length = 0 then
                "some fixed effects"
            else
                Checks.quoted (Compiled.culprits model shares)

        match search.Ending with
        | Ending.Converged -> at search.Iterations (estimateOf model held search)
        | Ending.NoRoot k ->
            notConverged
                $"The equation for '{model.Names[k]}' has no solution inside its range, from {Checks.number model.Lower[k]} to {Checks.number model.Upper[k]}: it keeps one sign over the whole of it. The model does not suit these data."
        | _ when (atEdge model search).IsSome -> notConverged (atEdge model search).Value
        | Ending.Saturated shares ->
            notConverged
                $"The estimate of {named shares} appears to be infinite: the search ran on until the equations no longer responded. The data may be separated; try a penalty."
        | Ending.Singular shares when isFlatStart model search shares ->
            notIdentified
                $"The model is flat in {named shares} at the starting values, so the search could not leave them. Give other starting values; if none helps, the data say nothing of it."
        | Ending.Singular shares ->
            notIdentified
                $"The data do not determine {named shares}: j is singular where the search ended. The model may ignore a parameter or use some only in combination, or the estimate may be infinite."
        | Ending.Saddle ->
            notConverged
                "The search ended at a stationary point that is not a maximum. Objectives are maximised, so check the sign, or try other starting values."
        | Ending.Stalled ->
            notConverged
                $"No step improved the fit after {search.Iterations} iterations. There may be no solution inside the model's domain; try other starting values or bounds."
        | Ending.Exhausted shares ->
            notConverged
                $"After {search.Iterations} iterations {named shares} had not settled. The estimate may be infinite; try other starting values or a penalty."

    /// θ, with zero for an aliased coefficient and the exact bound for one that lies on it.
    let theta (estimate: Estimate) : float[] =
        let model = estimate.Model
        let values = Array.copy (model.Parameters.Expand estimate.Point.Local.Theta)

        for edge in estimate.Active.Constraints do
            if edge.Parameter >= 0 && Array.contains edge model.Constraints then
                let k = edge.Parameter
                let lower, upper = model.Lower[k], model.Upper[k]
                let isLower = abs (values[k] - lower) < abs (values[k] - upper)
                values[k] <- if isLower then lower else upper

        values

    /// θ followed by any fixed effects, as a model's capabilities take it.
    let extended (estimate: Estimate) : float[] =
        Compiled.extended estimate.Model (theta estimate) estimate.Point.Local.Theta

    /// What any written penalty adds to j.
    let penaltySlope (estimate: Estimate) : Engine.Dense =
        let local = estimate.Point.Local

        match estimate.Model.Written with
        | Some evaluate -> (evaluate local.Theta).Slope
        | None -> local.Sums.Jacobian.Scale 0.0

    /// The model averaged over its outcomes at the estimate, with its levels kept as in `model`.
    let expected (model: Compiled) (estimate: Estimate) : Engine.Problem option =
        Compiled.expected model (theta estimate) estimate.Point.Local.Theta
