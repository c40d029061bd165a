namespace RbmFunctional.Core

open RbmFunctional.Engine

/// A linear constraint Normal · γ ≥ Limit in working coordinates, or an equality.
[<ReferenceEquality>]
type internal Wall =
    {
        Normal: float[]
        Limit: float
        /// The direction in which the equations may stay unsolved while the constraint holds them back.
        Slack: float[]
        /// The parameter that it bounds, or −1.
        Parameter: int
        Description: string
    }

/// The constraints that hold as equalities, with bases for the steps and the equations that they leave free.
[<ReferenceEquality>]
type internal Face =
    {
        Walls: Wall list
        Free: (Dense * Dense) option
    }

/// j on a face, factorised.
[<NoEquality; NoComparison>]
type internal Inverse = { Face: Face; Factor: Factor }

module internal Face =
    let whole: Face = { Walls = []; Free = None }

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

    let ofWalls (walls: Wall list) : Face =
        match walls with
        | [] -> whole
        | first :: _ ->
            let basis (side: Wall -> float[]) =
                complement first.Normal.Length (List.map side walls)

            {
                Walls = walls
                Free = Some(basis (fun wall -> wall.Normal), basis (fun wall -> wall.Slack))
            }

    let reduce (face: Face) (matrix: Dense) : Dense =
        match face.Free with
        | None -> matrix
        | Some(steps, equations) -> equations.Times(matrix).Times(steps.Transpose())

    /// Applies a solver for the reduced system to a full vector of equations.
    let through (face: Face) (solve: float[] -> float[]) (force: float[]) : float[] =
        match face.Free with
        | None -> solve force
        | Some(steps, equations) -> steps.TransposeTimes(solve (equations.Times force))

    /// The full-size form of an inverse of the reduced system.
    let extend (face: Face) (inverse: Dense) : Dense =
        match face.Free with
        | None -> inverse
        | Some(steps, equations) -> steps.Transpose().Times(inverse).Times equations

    /// None if j is singular on the face or, where it must be, not positive definite.
    let factor (definite: bool) (face: Face) (j: Dense) : Inverse option =
        match
            (if definite then
                 Factor.Cholesky(reduce face j)
             else
                 Factor.Lu(reduce face j))
        with
        | null -> None
        | factor -> Some { Face = face; Factor = factor }

    let matrix (inverse: Inverse) : Dense =
        extend inverse.Face (inverse.Factor.Inverse())
