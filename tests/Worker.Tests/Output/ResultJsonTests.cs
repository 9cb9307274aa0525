using System.Buffers;
using System.Text;
using System.Text.Json;
using CsCheck;
using LHGstore.Analytics.Fraud;
using LHGstore.Engine.Ledger;
using LHGstore.Worker.Output;

namespace LHGstore.Worker.Tests.Output;

public sealed class ResultJsonTests
{
    [Fact]
    public void A_result_has_the_documented_form()
    {
        var result = new FraudResult(
            "r", "cycle", ResultStatus.Raised, ["A", "B"], [new("t1", "A", "B", "950.00", "EUR", 1_767_607_200_000_000)]);

        Assert.Equal(
            """{"id":"r","rule":"cycle","status":"raised","subject":["A","B"],"transfers":"""
            + """[{"id":"t1","from":"A","to":"B","amount":"950.00","currency":"EUR","time":"2026-01-05T10:00:00Z"}]}""",
            Encoding.UTF8.GetString(Write(result, null)));
    }

    [Fact]
    public void Any_result_is_read_back_as_it_was_written()
    {
        string[] pieces = ["a", "\"", "\\", "\n", "\0", "é", "😀", "<", "\u2028"];
        var text = Gen.OneOf(pieces).Array[0, 4].Select(parts => string.Concat(parts));
        var time = Gen.Long[-62_135_596_800_000_000, 253_402_300_799_999_999];
        var transfer =
            Gen.Select(text, text, text, text, text.Null(), time, (a, b, c, d, e, f) => new TransferDetails(a, b, c, d, e, f));
        var total = Gen.Select(text.Null(), text, (currency, amount) => new CurrencyTotal(currency, amount));
        var ring = Gen.Select(
            Gen.Long, total.Array[0, 2], text.Array[0, 2], text.Array[0, 2], (a, b, c, d) => new RingSummary(a, b, c, d));
        var result = Gen.Select(
            text, text, Gen.Enum<ResultStatus>(), text.Array[0, 3], transfer.Array[0, 3], ring.Null(),
            (a, b, c, d, e, f) => new FraudResult(a, b, c, d, e, f));

        Gen.Select(result, Gen.Int.Nullable()).Sample((written, partition) =>
        {
            Assert.True(ResultJson.TryRead(Write(written, partition), out var read, out var readPartition));
            Assert.Equal((JsonSerializer.Serialize(written), partition), (JsonSerializer.Serialize(read), readPartition));
        });
    }

    [Theory]
    [InlineData("")]
    [InlineData("[]")]
    [InlineData("""{"id":"r"}""")]
    [InlineData("""{"id":null,"rule":"cycle","status":"raised","subject":[],"transfers":[]}""")]
    [InlineData("""{"id":"r","rule":"cycle","status":"pending","subject":[],"transfers":[]}""")]
    [InlineData("""{"id":"r","rule":"cycle","status":"raised","subject":[1],"transfers":[]}""")]
    public void Anything_else_is_refused(string json) =>
        Assert.False(ResultJson.TryRead(Encoding.UTF8.GetBytes(json), out _, out _));

    private static byte[] Write(FraudResult result, int? partition)
    {
        var buffer = new ArrayBufferWriter<byte>();
        ResultJson.Write(buffer, result, partition);
        return buffer.WrittenSpan.ToArray();
    }
}
