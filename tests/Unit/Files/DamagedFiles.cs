using System.IO.Compression;
using static RbmFunctional.Tests.StoredFiles;

namespace RbmFunctional.Tests;

/// <summary>.ci/run repeats these under a cap on memory and time.</summary>
public class DamagedFiles
{
    private const int Mutations = 1_500;

    /// <summary>Far more than these small files need, and far less than their mutated headers claim.</summary>
    private const long MostBytes = 20_000_000;

    private static readonly int[] Extremes = [0, -1, 1, 255, short.MaxValue, 1 << 24, int.MaxValue, int.MinValue];

    public static TheoryData<string> Ours() =>
        [
            "stata-6.dta",
            "stata-12.dta",
            "stata-13.dta",
            "stata-15.dta",
            "narrow.dta",
            "plain.sav",
            "bytecode.sav",
            "zlib.zsav",
            "sas-5.xpt",
            "sas-8.xpt",
        ];

    [Theory]
    [MemberData(nameof(Ours))]
    public void AMutatedFileIsReadOrRefusedInLittleMemory(string name)
    {
        (byte[] whole, Random random, int refused) = (Bytes(name), new Random(name.Length), 0);
        for (int trial = 0; trial < Mutations; trial++)
        {
            byte[] bytes = [.. whole];
            for (int left = random.Next(1, 4); left > 0; left--)
            {
                // Half of the changes fall among the first bytes, where the counts are.
                int place = random.Next(random.Next(2) == 0 ? 700 : bytes.Length - sizeof(int));
                byte[] change =
                    random.Next(2) == 0
                        ? [(byte)random.Next(256)]
                        : BitConverter.GetBytes(Extremes[random.Next(Extremes.Length)]);
                change.CopyTo(bytes, place);
            }

            long before = GC.GetAllocatedBytesForCurrentThread();
            refused += TryRead(bytes) is null ? 1 : 0;
            Assert.InRange(GC.GetAllocatedBytesForCurrentThread() - before, 0, MostBytes);
        }

        Assert.InRange(refused, 1, Mutations - 1);
    }

    [Theory]
    [MemberData(nameof(Ours))]
    [InlineData("snappy.parquet")]
    public void ACutFileNeverLosesRowsQuietly(string name)
    {
        byte[] whole = Bytes(name);
        int rows = Read(whole).RowCount;
        for (int length = 32; length < whole.Length; length++)
        {
            Assert.Equal(rows, TryRead(whole[..length])?.RowCount ?? rows);
        }

        Refused(() => Read(whole[..(whole.Length / 2)]), "cut short");
    }

    [Theory]
    [InlineData(CompressionLevel.Optimal)]
    [InlineData(CompressionLevel.NoCompression)]
    public void ACutOrChangedGzipFileIsRefused(CompressionLevel level)
    {
        byte[] whole = Gzipped(File.ReadAllBytes(Example("trees")), level);
        for (int length = 2; length < whole.Length; length++)
        {
            Refused(() => Read(whole[..length]), "gzip", "cut short");
        }

        whole[whole.Length / 2] ^= 1;
        Refused(() => Read(whole), "gzip", "damaged");
        Refused(() => Read(Gzipped(new byte[50_000_000])), "longer than the limit");
    }

    [Fact]
    public void AHeaderThatClaimsMoreRowsIsRefused()
    {
        byte[] Claiming(string name, Func<byte[], int> place)
        {
            byte[] bytes = Bytes(name);
            BitConverter.GetBytes(2_000_000_000).CopyTo(bytes, place(bytes));
            return bytes;
        }

        Refused(
            () => Read(Claiming("stata-14.dta", bytes => bytes.AsSpan().IndexOf("<N>"u8) + 3)),
            "Stata",
            "2000000000 rows"
        );
        Refused(() => Read(Claiming("bytecode.sav", _ => 80)), "SPSS", "2000000000 rows, and holds 8");
    }

    [Theory]
    [InlineData("snappy.parquet")]
    [InlineData("arrow.parquet")]
    [InlineData("index.parquet")]
    public void AMutatedParquetFileIsReadOrRefused(string name)
    {
        (byte[] whole, Random random, int refused) = (Bytes(name), new Random(1), 0);
        for (int trial = 0; trial < Mutations; trial++)
        {
            byte[] bytes = [.. whole];
            bytes[random.Next(bytes.Length)] = (byte)random.Next(256);
            refused += TryRead(bytes) is null ? 1 : 0;
        }

        Assert.InRange(refused, 1, Mutations - 1);
    }

    [Theory]
    [InlineData(2509, 201)]
    [InlineData(2509, 14)]
    [InlineData(1772, 194)]
    public void AParquetFooterThatNeverEndsIsRefused(int place, byte value)
    {
        byte[] bytes = Bytes("snappy.parquet");
        bytes[place] = value;
        Refused(() => Read(bytes), "Parquet", "damaged");
    }

    private static Table? TryRead(byte[] bytes)
    {
        try
        {
            return Read(bytes);
        }
        catch (InputException)
        {
            return null;
        }
    }
}
