namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// Proof that a regression's maximum lies at infinity.
[<NoEquality; NoComparison>]
type internal Separation =
    {
        Beta: Parameter
        /// The rows that no direction fits perfectly.
        Overlap: int[]
        /// For each coefficient: 0 if it has a finite estimate, ±∞, or NaN if any value does equally well.
        Limits: Lazy<float[]>
    }

/// Which ways a coefficient is free to diverge.
[<RequireQualifiedAccess>]
type internal Divergence =
    | Both
    | Up
    | Down
    | Neither

module internal Separation =
    /// Beyond this much work, the limits follow the first separating direction found and not the sparsest.
    [<Literal>]
    let private MostWork = 2e10

    /// The coefficients that the overlapping rows alone cannot pin down.
    let private unpinned (design: Design) (kept: int[]) (overlap: int[]) : int list =
        let columns = kept |> Array.map (fun k -> design.Columns[k].Take overlap)
        let norms = Array.map sqrt (Tall.Cross(columns, columns, overlap.Length).Diagonal())

        let involved (relation: float[]) =
            let sizes = Array.map2 (fun value norm -> abs value * norm) relation norms

            Array.init kept.Length id
            |> Array.filter (fun k -> sizes[k] > 1e-8 * Array.max sizes || (relation[k] <> 0.0 && norms[k] = 0.0))

        Design([||], columns, overlap.Length).Conditioning.Relations
        |> Array.collect involved
        |> Array.distinct
        |> Array.sortDescending
        |> Array.map (Array.get kept)
        |> Array.toList

    /// Holds each coefficient finite in turn, last first, if the others can still separate the same rows.
    let private limits (design: Design) (cone: Cone) (found: float[]) (strict: bool[]) (overlap: int[]) : float[] =
        let change = design.Conditioning

        let reader (k: int) =
            if isNull change.Combinations then
                Compiled.unitVector design.Width k 1.0
            else
                change.Combinations.Times(Compiled.unitVector design.Width k 1.0)

        let loose =
            if overlap.Length = 0 then
                List.rev (List.ofArray change.Kept)
            else
                unpinned design change.Kept overlap

        let affordable =
            10.0 * float loose.Length * float design.Rows * float design.Width ** 2.0 < MostWork

        let hold (held: int list, direction: float[]) (k: int) =
            let tried = cone.Interior(k :: held |> List.map reader |> List.toArray)

            if tried.HasValue && (let struct (_, rows) = tried.Value in rows = strict) then
                k :: held, (let struct (narrower, _) = tried.Value in narrower)
            else
                held, direction

        let held, direction =
            if affordable && loose.Length > 1 then
                List.fold hold ([], found) loose
            else
                [], found

        Array.init design.Width (fun k ->
            if not (List.contains k loose) then
                0.0
            elif List.contains k held then
                nan
            else
                infinity * float (sign (Vectors.Dot(reader k, direction))))

    /// The columns that may diverge, with one more row for each that a bound holds on one side, and every row's sign.
    let private constrained
        (design: Design)
        (signs: float[])
        (freedoms: Divergence[])
        (free: int[])
        : Design * float[] =
        let oneSided = free |> Array.filter (fun k -> not freedoms[k].IsBoth)

        if free.Length = design.Width && oneSided.Length = 0 then
            design, signs
        else
            let column (k: int) =
                let extra = oneSided |> Array.map (fun other -> if other = k then 1.0 else 0.0)
                Column(Array.append (Array.init design.Rows (fun i -> design.Columns.[k].[i])) extra, 0.0)

            Design([||], Array.map column free, design.Rows + oneSided.Length),
            Array.append signs (oneSided |> Array.map (fun k -> if freedoms[k].IsUp then 1.0 else -1.0))

    /// Decides by linear programming whether some direction that the freedoms allow improves the fit without end.
    let find (predictor: LinearPredictor) (drifts: float[]) (freedoms: Divergence[]) : Separation option =
        let rows = predictor.Design.Rows

        let free =
            Array.init freedoms.Length id
            |> Array.filter (fun k -> not freedoms[k].IsNeither)

        if free.Length = 0 || Array.forall ((=) 0.0) drifts then
            None
        else
            let design, signs = constrained predictor.Design drifts freedoms free
            let columns = design.Conditioning.Apply(design).Columns

            (if columns.Length = 0 then
                 None
             else
                 Option.ofNullable (Cone(columns, signs).Interior [||]))
            |> Option.filter (fun (struct (_, strict)) -> Array.contains true strict[.. rows - 1])
            |> Option.map (fun (struct (direction, strict)) ->
                let overlap = Array.init design.Rows id |> Array.filter (fun i -> not strict[i])

                {
                    Beta = predictor.Coefficients
                    Overlap = overlap |> Array.filter (fun i -> i < rows)
                    Limits =
                        lazy
                            let all = Array.zeroCreate freedoms.Length

                            limits design (Cone(columns, signs)) direction strict overlap
                            |> Array.iteri (fun place limit -> all[free[place]] <- limit)

                            all
                })

    /// Whether a point proves overlap. Newton's step gives the rows weights g + dg under which the covariates sum to
    /// zero; if each keeps its sign, no direction can improve every row (Stiemke's lemma).
    let isRuledOut (model: Compiled) (search: Search) : bool =
        let at = search.Point.Local

        match Factor.Cholesky at.Sums.Jacobian with
        | null -> false
        | j ->
            search.Active.Constraints.IsEmpty
            && j.SmallestPivot > 1e-8
            && model.Problem.KeepsSigns(at.Theta, j.Solve at.Sums.Score)

    /// The limit of each of a model's parameters.
    let limitsIn (spec: Spec) (separation: Separation) : float[] =
        let all = Array.zeroCreate (Spec.size spec)
        separation.Limits.Value.CopyTo(all.AsSpan(Layout(spec.Parameters).OffsetOf separation.Beta))
        all
