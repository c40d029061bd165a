namespace RbmFunctional.Engine;

// The products of one block of a design: packed for the dense kernels, or read as sparse rows.
internal sealed unsafe partial class Pass
{
    private void Pack(Block block, in Frame frame)
    {
        for (int k = 0; k < designs.Count && !isSparse; k++)
        {
            Panel panel = PanelOf(designs[k], frame);
            if (designs[k].Gathered is not { } gathered)
            {
                block.Pack(designs[k].Columns, panel);
                continue;
            }

            for (int c = 0; c < gathered.Width; c++)
            {
                gathered.CopyTo(c, block.Start, new Span<double>(panel[c], block.Count));
                new Span<double>(panel[c] + block.Count, block.Padded - block.Count).Clear();
            }
        }
    }

    private Panel PanelOf(Design design, in Frame frame)
    {
        double* start = frame.Panels;
        for (int k = 0; designs[k] != design; k++)
        {
            start += (nint)designs[k].Width * frame.Stride;
        }

        return new Panel(start, design.Width, frame.Stride);
    }

    private void Combine(Design design, ReadOnlySpan<double> coefficients, Block block, in Frame frame, double* target)
    {
        if (isSparse)
        {
            design.Sparse.Combine(coefficients, block, new Span<double>(target, block.Padded));
            return;
        }

        fixed (double* v = coefficients)
        {
            Kernels.Best.Combine(PanelOf(design, frame), v, target, block.Padded);
        }
    }

    private void Project(Design? design, double* values, double* target, int step, Block block, in Frame frame)
    {
        if (design is null)
        {
            *target += Sum(values, block.Padded, out _);
        }
        else if (isSparse)
        {
            design.Sparse.Project(values, target, step, block);
        }
        else
        {
            Kernels.Best.Project(PanelOf(design, frame), values, target, step, block.Padded);
        }
    }

    private void Gram(Design a, Design b, double* weights, double* target, double* mirror, Block block, in Frame frame)
    {
        if (isSparse)
        {
            a.Sparse.Gram(b.Sparse, weights, target, mirror, theta.Length, block);
            return;
        }

        (Panel left, Panel right) = (PanelOf(a, frame), PanelOf(b, frame));
        Kernels.Best.Gram(left, right, weights, frame.Spare, target, mirror, theta.Length, block.Padded);
    }

    private void Bilinear(Input input, double[]? form, Block block, in Frame frame, double* target)
    {
        (Port a, Port b) = (predictors[input.I], Right(input));
        if (a.Design is null || b.Design is null)
        {
            Combine((a.Design ?? b.Design)!, form, block, frame, target);
        }
        else if (isSparse)
        {
            var result = new Span<double>(target, block.Padded);
            a.Design.Sparse.Bilinear(b.Design.Sparse, MatrixOf(input)!, (a.Offset, b.Offset), block, result);
        }
        else
        {
            fixed (double* packed = form)
            {
                Kernels.Best.Bilinear(PanelOf(a.Design, frame), PanelOf(b.Design, frame), packed, target, block.Padded);
            }
        }
    }

    private void AddDirection(Port port, Column[] directions, Block block, in Frame frame, double* target)
    {
        var result = new Span<double>(target, block.Padded);
        if (isSparse && port.Design is { } design)
        {
            design.Sparse.AddDirection(directions.AsSpan(port.Offset), groups, block, result);
            return;
        }

        for (int k = 0; k < port.Width; k++)
        {
            Column direction = directions[port.Offset + k];
            double* x = port.Design is null ? null : PanelOf(port.Design, frame)[k];
            if (direction.Values is not { } values)
            {
                block.Load(direction, frame.Spare);
                Vectors.AddScaled(
                    result,
                    x is null ? 1 : direction.Constant,
                    new Span<double>(x is null ? frame.Spare : x, block.Padded)
                );
                continue;
            }

            ReadOnlySpan<double> own = values.AsSpan(groups is null ? block.Start : 0);
            if (groups is not null)
            {
                var gathered = new Span<double>(frame.Spare, block.Count);
                Indices.Pick(gathered, values, groups.AsSpan(block.Start));
                own = gathered;
            }

            if (x is null)
            {
                Vectors.AddScaled(result[..block.Count], 1, own);
            }
            else
            {
                Vectors.AddProduct(result[..block.Count], own, new Span<double>(x, block.Count));
            }
        }
    }
}
