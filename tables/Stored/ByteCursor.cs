using System.Buffers.Binary;

namespace RbmFunctional.Tables;

/// <summary>A place in a binary file. Every length that the file claims is checked against what it holds, before any memory is taken.</summary>
/// <param name="bytes">The file.</param>
/// <param name="format">What messages call its kind.</param>
internal sealed class ByteCursor(ReadOnlyMemory<byte> bytes, string format)
{
    public bool IsBigEndian { get; set; }

    public int Position { get; private set; }

    public int Remaining => bytes.Length - Position;

    public static InputException Damaged(string format, string cause, Exception? inner = null)
    {
        string message = $"The {format} file is damaged or cut short: {cause}. Copy or export it again.";
        return inner is null ? new InputException(message) : new InputException(message, inner);
    }

    public InputException Damaged(string cause) => Damaged(format, cause);

    public ReadOnlyMemory<byte> Take(long count, string what)
    {
        if (count < 0 || count > Remaining)
        {
            throw Damaged($"it does not hold all of its {what}");
        }

        Position += (int)count;
        return bytes.Slice(Position - (int)count, (int)count);
    }

    /// <summary>Some items of one width, one after another.</summary>
    public ReadOnlyMemory<byte> Take(long count, long width, string what) =>
        Take(count >= 0 && width >= 0 && (double)count * width <= Remaining ? count * width : -1, what);

    public ReadOnlyMemory<byte>[] Items(long count, int width, string what)
    {
        ReadOnlyMemory<byte> all = Take(count, width, what);
        return [.. Enumerable.Range(0, (int)count).Select(item => all.Slice(item * width, width))];
    }

    /// <summary>A cursor over a part of the same file.</summary>
    public ByteCursor Over(ReadOnlyMemory<byte> part) => new(part, format) { IsBigEndian = IsBigEndian };

    public long Unsigned(int width, string what) => Unsigned(Take(width, what).Span);

    public int Int32(string what) => (int)Unsigned(sizeof(int), what);

    public long Unsigned(ReadOnlySpan<byte> cell)
    {
        long value = 0;
        for (int k = 0; k < cell.Length; k++)
        {
            value = (value << 8) | cell[IsBigEndian ? k : cell.Length - 1 - k];
        }

        return value;
    }

    public double Double(ReadOnlySpan<byte> cell) =>
        IsBigEndian ? BinaryPrimitives.ReadDoubleBigEndian(cell) : BinaryPrimitives.ReadDoubleLittleEndian(cell);

    public ReadOnlySpan<byte> Peek(int count) => bytes.Span.Slice(Position, Math.Min(count, Remaining));

    public bool IsAt(ReadOnlySpan<byte> mark) => bytes.Span[Position..].StartsWith(mark);

    /// <summary>Passes a mark if it comes next.</summary>
    public bool Skip(ReadOnlySpan<byte> mark)
    {
        bool isThere = IsAt(mark);
        Position += isThere ? mark.Length : 0;
        return isThere;
    }

    public void Expect(ReadOnlySpan<byte> mark)
    {
        if (!Skip(mark))
        {
            throw Damaged($"'{System.Text.Encoding.ASCII.GetString(mark).Trim()}' should come at byte {Position}");
        }
    }
}
