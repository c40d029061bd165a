namespace RbmFunctional.Core

open RbmFunctional.Engine

/// A linear constraint Normal · γ ≥ Limit in working coordinates, or an equality.
[<ReferenceEquality>]
type internal Constraint =
    {
        Normal: float[]
        Limit: float
        /// The direction in which the equations may stay unsolved while the constraint holds them back. It may reach the levels.
        Slack: float[]
        /// The parameter that it bounds, or −1.
        Parameter: int
        /// Whether that parameter's equation is the gradient of an objective that stands among other equations.
        IsOfStackedObjective: bool
        Description: string
    }

/// The constraints that hold as equalities, with bases for the steps and the equations that they leave free.
[<ReferenceEquality>]
type internal ActiveSet =
    {
        Constraints: Constraint list
        Free: (Dense * Dense) option
    }

/// j on an active set, factorised.
[<NoEquality; NoComparison>]
type internal Inverse =
    {
        Active: ActiveSet
        /// Of θ's block.
        Factor: Factor
        Levels: Elimination
    }

module internal ActiveSet =
    let empty: ActiveSet = { Constraints = []; Free = None }

    /// A basis for the vectors orthogonal to independent rows, by elimination, which keeps untouched coordinates exact.
    let private complement (size: int) (rows: float[] list) : Dense =
        let eliminate (basis: float[][]) (row: float[]) =
            let products = basis |> Array.map (fun vector -> Vectors.Dot(vector, row))
            let pivot = Array.init basis.Length id |> Array.maxBy (fun k -> abs products[k])

            basis
            |> Array.mapi (fun k vector -> Vectors.Plus(vector, -products[k] / products[pivot], basis[pivot]))
            |> Array.removeAt pivot

        let identity = Dense.Identity size
        Dense.OfRows(List.fold eliminate (Array.init size identity.RowAt) rows, size)

    /// The constraint that holds a linear function at a value, and leaves the equations unsolved along `slack`.
    let equality (normal: float[]) (slack: float[]) (value: float) : Constraint =
        {
            Normal = normal
            Slack = slack
            Limit = value
            Parameter = -1
            IsOfStackedObjective = false
            Description = ""
        }

    let ofConstraints (constraints: Constraint list) : ActiveSet =
        match constraints with
        | [] -> empty
        | first :: _ ->
            let basis (side: Constraint -> float[]) =
                complement first.Normal.Length (List.map side constraints)

            {
                Constraints = constraints
                Free = Some(basis (fun edge -> edge.Normal), basis (fun edge -> edge.Slack))
            }

    /// The same constraints among more coordinates.
    let resized (size: int) (active: ActiveSet) : ActiveSet =
        let resize (edge: Constraint) =
            { edge with
                Normal = Vectors.Resized(edge.Normal, size)
                Slack = Vectors.Resized(edge.Slack, size)
            }

        match active.Constraints with
        | first :: _ when first.Normal.Length <> size -> ofConstraints (List.map resize active.Constraints)
        | _ -> active

    /// Whether the constraints leave the eliminated levels' equations unsolved too.
    let reachesLevels (active: ActiveSet) : bool =
        active.Constraints
        |> List.exists (fun edge -> edge.Slack.Length > edge.Normal.Length)

    /// The sum of the sizes of a constraint's terms at a point, which sets their rounding.
    let sizeOfTerms (edge: Constraint) (point: float[]) : float =
        edge.Normal |> Array.mapi (fun k normal -> abs (normal * point[k])) |> Array.sum

    let reduce (active: ActiveSet) (matrix: Dense) : Dense =
        match active.Free with
        | None -> matrix
        | Some(steps, equations) -> equations.Times(matrix).Times(steps.Transpose())

    /// Applies a solver for the reduced system to a full vector of equations.
    let through (active: ActiveSet) (solve: float[] -> float[]) (score: float[]) : float[] =
        match active.Free with
        | None -> solve score
        | Some(steps, equations) -> steps.TransposeTimes(solve (equations.Times score))

    /// The full-size form of an inverse of the reduced system.
    let extend (active: ActiveSet) (inverse: Dense) : Dense =
        match active.Free with
        | None -> inverse
        | Some(steps, equations) -> steps.Transpose().Times(inverse).Times equations

    /// For a j from which some levels were eliminated. None if it is singular on the active set or, where it must be, not
    /// positive definite.
    let factorWith (definite: bool) (active: ActiveSet) (levels: Elimination) (block: Dense) : Inverse option =
        let reduced = reduce active block

        match
            (if definite then
                 Factor.Cholesky reduced
             else
                 Factor.Lu reduced)
        with
        | null -> None
        | _ when definite && not levels.IsPositiveDefinite -> None
        | factor ->
            Some
                {
                    Active = active
                    Factor = factor
                    Levels = levels
                }

    /// The same for a j without levels.
    let factor (definite: bool) (active: ActiveSet) (j: Dense) : Inverse option =
        factorWith definite active Elimination.None j

    /// j⁻¹ times a vector of equations.
    let solve (inverse: Inverse) (equations: float[]) : float[] =
        inverse.Levels.Extend(through inverse.Active inverse.Factor.Solve (inverse.Levels.Reduce equations), equations)

    /// θ's block of j⁻¹.
    let matrix (inverse: Inverse) : Dense =
        extend inverse.Active (inverse.Factor.Inverse())
