using System.Runtime.CompilerServices;
using System.Text;
using LHGstore.Engine.Ledger;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Tests.Ledger;

public sealed class PackingTests
{
    private static readonly string[] EdgeAmounts =
    [
        "0", "0.0", "0.50", "134217727", "134217728", "1342177.27", "1342177.28", "0.000000000000001",
        "0.0000000000000001", "4294967297", "007", "1.", new string('9', 78),
    ];

    [Fact]
    public void The_fields_of_a_record_keep_their_whole_ranges_whatever_the_others_hold()
    {
        var random = new Random(1);
        using var allocator = new BlockAllocator();
        using var table = new TransferTable(allocator);
        var number = table.Add("id"u8, TextIndex.Hash("id"u8));
        long[] times = [EventClock.Unknown, -62_135_596_800_000_000, -1, 0, 253_402_300_799_999_999];
        int[] accounts = [0, 1, 999_999_999], currencies = [0, 3, 4, 6, 7, 8, Transfer.MaxCurrencies - 1];
        var model = (Time: 0L, From: 0, To: 0, Currency: 0, table[number].State);
        T Any<T>(T[] values) => values[random.Next(values.Length)];
        Action[] changes =
        [
            () => table[number].Time = model.Time = Any(times),
            () => table[number].From = model.From = Any(accounts),
            () => table[number].To = model.To = Any(accounts),
            () => table[number].State = model.State = (TransferState)random.Next(64),
            () => table.SetCurrency(number, model.Currency = Any(currencies)),
        ];
        for (var step = 0; step < 5000; step++)
        {
            Any(changes)();
            var record = table[number];
            Assert.Equal(model, (record.Time, record.From, record.To, table.CurrencyOf(number), record.State));
            Assert.Equal(record.Has(TransferState.Arrived) && !record.Has(TransferState.Cancelled), record.Stands);
        }

        Assert.Equal(20, Unsafe.SizeOf<Transfer>());
    }

    [Fact]
    public void A_table_gives_back_every_id_and_amount_as_it_was_spelled()
    {
        var random = new Random(1);
        using var allocator = new BlockAllocator();
        using var table = new TransferTable(allocator);
        Dictionary<string, (int Number, string Amount)> model = [];
        for (var step = 0; step < 40_000; step++)
        {
            var id = IdOf(random.Next(5000));
            var bytes = Encoding.UTF8.GetBytes(id);
            var hash = TextIndex.Hash(bytes);
            var (number, amount) = model.GetValueOrDefault(id, (-1, ""));
            Assert.Equal(number, table.Find(bytes, hash));
            if (number < 0)
            {
                model[id] = (number, amount) = (table.Add(bytes, hash), AmountFrom(random));
                table[number].State |= TransferState.Arrived;
                table.SetAmount(number, Encoding.ASCII.GetBytes(amount));
                continue;
            }

            Assert.Equal(id, Encoding.UTF8.GetString(table.IdOf(number, new byte[PackedUuid.TextBytes])));
            var stored = table[number].Amount;
            Assert.Equal(amount, Encoding.ASCII.GetString(table.AmountText(stored, new byte[PackedAmount.TextBytes])));
            Assert.Equal(ExactAmount.Parse(amount), table.ValueOf(stored));
            table.Remove(number, table.HashOf(number));
            model.Remove(id);
            Assert.True(table.IdOf(number, new byte[PackedUuid.TextBytes]).IsEmpty);
        }
    }

    [Fact]
    public void Only_lower_case_hex_digits_and_dashes_pack_as_a_uuid()
    {
        var uuid = "0123abcd-4567-89ef-f0e1-d2c3b4a59687"u8;
        var packed = new byte[PackedUuid.PackedBytes];
        for (var at = 0; at < uuid.Length; at++)
        {
            for (var value = 0; value <= byte.MaxValue; value++)
            {
                var text = uuid.ToArray();
                text[at] = (byte)value;
                var isUuid = uuid[at] == '-' ? value == '-' : char.IsAsciiHexDigitLower((char)value);
                Assert.Equal(isUuid, PackedUuid.TryPack(text, packed));
                Assert.Equal(isUuid, PackedUuid.Unpack(packed, new byte[text.Length]).SequenceEqual(text));
            }
        }
    }

    private static string IdOf(int key)
    {
        var uuid = new Guid(key * 7919, -1, 2, [255, 254, 3, 4, 5, 6, 7, (byte)key]).ToString();
        return (key % 3) switch
        {
            0 => uuid,
            1 => uuid.ToUpperInvariant(),
            _ => $"{key}".PadLeft(key % 40, 'x'),
        };
    }

    private static string AmountFrom(Random random) => random.Next(4) == 0
        ? EdgeAmounts[random.Next(EdgeAmounts.Length)]
        : new ExactAmount(random.NextInt64(1L << random.Next(40)), random.Next(18)).ToString();
}
