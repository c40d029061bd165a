namespace RbmFunctional.Core

open System
open RbmFunctional
open RbmFunctional.Engine

/// A way to infinity along which the objective never falls.
[<NoEquality; NoComparison>]
type internal Ray =
    {
        /// It raises every separated row's margin by one or more.
        Direction: float[]
        /// Linear functions that measure all the directions which the other rows leave free.
        Held: float[][]
    }

/// Proof that a regression's maximum lies at infinity.
[<NoEquality; NoComparison>]
type internal Separation =
    {
        Coefficients: Parameter[]
        /// The rows, or the margins, that no direction fits perfectly.
        Overlap: int[]
        /// For each coefficient: 0 if it has a finite estimate, ±∞, or NaN if any value does equally well.
        Limits: Lazy<float[]>
        Ray: Lazy<Ray>
        /// Where the search had come to, if the proof is made of margins and not of whole rows.
        From: float[] option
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

            kept.Length
            |> Rows.where (fun k -> sizes[k] > 1e-8 * Array.max sizes || (relation[k] <> 0.0 && norms[k] = 0.0))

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
            let unit = Vectors.Unit(design.Width, k, 1.0)

            if isNull change.Combinations then
                unit
            else
                change.Combinations.Times unit

        let loose =
            if overlap.Length = 0 then
                List.rev (List.ofArray change.Kept)
            else
                unpinned design change.Kept overlap

        let affordable =
            10.0 * float loose.Length * float design.Rows * float design.Width ** 2.0 < MostWork

        let hold (held: int list, direction: float[]) (k: int) =
            match Option.ofNullable (cone.Interior(k :: held |> List.map reader |> List.toArray)) with
            | Some(struct (narrower, rows)) when rows = strict -> k :: held, narrower
            | _ -> held, direction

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

    let private ray (design: Design) (direction: float[]) (strict: bool[]) (overlap: int[]) : Ray =
        let change = design.Conditioning
        let columns = change.Apply(design).Columns

        let along (working: float[]) =
            Tall.Times(columns, design.Rows, working)

        let least =
            Array.zip strict (along direction)
            |> Array.filter fst
            |> Array.map (snd >> abs)
            |> Array.min

        let unchecked =
            Design([||], columns |> Array.map _.Take(overlap), overlap.Length).Conditioning.Relations

        {
            Direction =
                (if isNull change.Combinations then
                     direction
                 else
                     change.Combinations.TransposeTimes direction)
                |> Array.map (fun value -> value / least)
            Held =
                unchecked
                |> Array.map (fun free -> Tall.Cross([| Column(along free, 0.0) |], design.Columns, design.Rows).Values)
        }

    /// Decides by linear programming whether some direction that the freedoms allow improves the fit without end.
    let find
        (coefficients: Parameter[])
        (whole: Design)
        (drifts: float[])
        (freedoms: Divergence[])
        : Separation option =
        let rows = whole.Rows
        let free = Rows.where (fun k -> not freedoms[k].IsNeither) freedoms.Length

        let placed (values: float[]) =
            let all = Array.zeroCreate freedoms.Length
            values |> Array.iteri (fun place value -> all[free[place]] <- value)
            all

        if free.Length = 0 || Array.forall ((=) 0.0) drifts then
            None
        else
            let design, signs = constrained whole drifts freedoms free
            let columns = design.Conditioning.Apply(design).Columns

            match columns with
            | [||] -> None
            | _ -> Option.ofNullable (Cone(columns, signs).Interior [||])
            |> Option.filter (fun (struct (_, strict)) -> Array.contains true strict[.. rows - 1])
            |> Option.map (fun (struct (direction, strict)) ->
                let overlap = Rows.where (fun i -> not strict[i]) design.Rows

                let inAll () =
                    let found = ray design direction strict overlap

                    {
                        Direction = placed found.Direction
                        Held = Array.map placed found.Held
                    }

                {
                    Coefficients = coefficients
                    Overlap = overlap |> Array.filter (fun i -> i < rows)
                    Limits = lazy (placed (limits design (Cone(columns, signs)) direction strict overlap))
                    Ray = lazy (inAll ())
                    From = None
                })

    /// The same for a model's margins as they stand at θ. Each margin of each row is a row of the linear programme.
    let findByMargins (spec: Spec) (theta: float[]) (freedoms: Divergence[]) : Separation option =
        let layout = Layout spec.Parameters

        let ofPiece (signs: float[]) (piece: Piece) =
            let struct (_, gradient) =
                RowValues.WithGradient(piece.Objective, piece.Rows, layout, theta)

            let live =
                Rows.where (fun i -> gradient |> Array.exists (fun column -> column[i] <> 0.0)) piece.Rows

            gradient |> Array.map _.Take(live).Values, live |> Array.map (Spec.observationOf piece >> Array.get signs)

        let gradients, signs =
            spec.Capabilities.Margins.Value theta
            |> Seq.collect (fun (margin, signs) -> Array.map (ofPiece signs) margin.Pieces)
            |> Seq.toArray
            |> Array.unzip

        let columns =
            Array.init layout.Size (fun k -> gradients |> Array.collect (fun each -> each[k]))

        let drifts = Array.concat signs

        let design =
            Design([||], columns |> Array.map (fun values -> Column(values, 0.0)), drifts.Length)

        let isRead (k: int) = Array.exists ((<>) 0.0) columns[k]

        freedoms
        |> Array.mapi (fun k freedom -> if isRead k then freedom else Divergence.Neither)
        |> find spec.Parameters design drifts
        |> Option.map (fun found -> { found with From = Some theta })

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
        let all, place = Array.zeroCreate (Spec.size spec), Spec.placeIn spec

        (Element.ofParameters separation.Coefficients, separation.Limits.Value)
        ||> Array.iter2 (fun element limit -> all[place element] <- limit)

        all
