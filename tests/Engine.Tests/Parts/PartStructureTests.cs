using System.Text;
using LHGstore.Engine.Ledger;
using LHGstore.Engine.Memory;
using LHGstore.Engine.Parts;

namespace LHGstore.Engine.Tests.Parts;

public sealed class PartStructureTests
{
    [Fact]
    public void Entry_lists_agree_with_sorted_lists_through_late_arrivals_removals_and_expiry()
    {
        for (var seed = 0; seed < 20; seed++)
        {
            var random = new Random(seed);
            using var allocator = new BlockAllocator();
            using var lists = new EntryLists(allocator);
            lists.EnsureCapacity(2);
            List<(long Time, string Name)>[] models = [[], []];
            var (writer, spread, longest) = (new EntryWriter(lists.Texts), seed % 3 * 200, seed % 4 == 0 ? 1024 : 20);
            for (var step = 0; step < 2000; step++)
            {
                var list = random.Next(5) == 0 ? 0 : 1;
                var (model, time) = (models[list], (step / 50) + random.Next(1 + spread));
                switch (random.Next(200))
                {
                    case 0:
                        lists.RemoveUntil(list, time / 2);
                        model.RemoveAll(each => each.Time <= time / 2);
                        break;
                    case < 40 when model.Count > 0:
                        var gone = model[random.Next(model.Count)];
                        Assert.True(lists.Remove(list, EntryOf(writer, gone)));
                        Assert.False(lists.Remove(list, EntryOf(writer, (gone.Time, "absent"))));
                        model.Remove(gone);
                        break;
                    case < 50:
                        var (to, name) = (time + random.Next(100), new string('a', random.Next(1, 20)));
                        var place = EntryOf(writer, (time, name)).Place;
                        var there = Read(lists.Between(list, place, place));
                        Assert.Equal(model.FindAll(each => each == (time, name)), there);
                        var found = Read(lists.Between(list, time, to));
                        Assert.Equal(found.Select(each => each.Time).Order(), found.Select(each => each.Time));
                        Assert.Equal(model.Where(each => each.Time >= time && each.Time <= to).Order(), found.Order());
                        break;
                    default:
                        model.Add((time, new string('a', random.Next(1, longest + 1))));
                        lists.Add(list, EntryOf(writer, model[^1]));
                        break;
                }

                Assert.Equal(model.Count, lists.CountOf(list));
            }

            Assert.Equal(models[1].Order(), Read(lists.Between(1, long.MinValue, long.MaxValue)).Order());
        }
    }

    [Fact]
    public void An_entry_gives_back_every_text_and_time_however_it_was_packed()
    {
        var (random, writer, batch) = (new Random(1), new EntryWriter(new EntryTexts()), new EventBatch());
        long[] times = [0, -1, -1000, long.MinValue, long.MaxValue, 1000L << 47, (1000L << 47) - 1000, -1000L << 47];
        string Some(string letters, int most) => new(random.GetItems(letters.AsSpan(), random.Next(most + 1)));
        string Text() => Some("ab/:-7", random.Next(9) == 0 ? 512 : 4) + Some("0189.", random.Next(9) == 0 ? 512 : 6);
        for (var step = 0; step < 20_000; step++)
        {
            var id = step % 2 == 0 ? Text() : new Guid(step, 1, 2, new byte[8]).ToString();
            string[] texts = [id, Text(), Text(), Text()];
            var time = step % 3 == 0 ? times[random.Next(times.Length)] : random.NextInt64(-1L << 48, 1L << 48);
            time = step % 3 == 1 ? 1000 * time : time;
            batch.Clear();
            var at = Array.ConvertAll(texts, text => batch.AddText(Encoding.ASCII.GetBytes(text)));
            var transfer = new LedgerEvent { Time = time, Id = at[0], To = at[1], Amount = at[2], Currency = at[3] };

            var paid = writer.Paid(batch, transfer, EntryState.Visible);
            Assert.Equal(time, paid.Time);
            Assert.Equal(batch[at[0]], paid.Id(new byte[PackedUuid.TextBytes]));
            Assert.Equal(batch[at[1]], paid.Other);
            Assert.Equal(batch[at[2]], paid.Amount);
            Assert.Equal(batch[at[3]], paid.Currency);
            var received = writer.Received(time, EntryState.Visible, batch[at[1]]);
            Assert.Equal(time, received.Time);
            Assert.Equal(batch[at[1]], received.Other);
        }
    }

    [Theory]
    [InlineData("in memory")]
    [InlineData("filed")]
    [InlineData("refused")]
    public void Locators_name_every_place_that_stands_and_let_most_of_the_expired_go(string mode)
    {
        var (random, folder, refusals) = (new Random(1), Directory.CreateTempSubdirectory("lhgstore-"), 0);
        var directory = mode == "refused" ? Path.Combine(folder.FullName, "file", "ids") : folder.FullName;
        File.WriteAllText(Path.Combine(folder.FullName, "file"), "");
        using var allocator = new BlockAllocator();
        using var ids = new IdLocators(allocator, mode == "in memory" ? null : new(directory, _ => refusals++));
        var hashes = Enumerable.Range(0, 8000).Select(_ => (ulong)random.NextInt64()).ToArray();
        var (model, found) = (new List<(ulong Hash, Locator Place)>(), new List<Locator>());
        for (var now = 0; now < 60_000; now++)
        {
            var time = random.Next(100) == 0 ? long.MaxValue : now - random.Next(2000);
            model.Add((hashes[random.Next(hashes.Length)], new Locator((uint)now, time, (ushort)now)));
            ids.Add(model[^1].Hash, model[^1].Place);
            if (now % 7 == 6)
            {
                var gone = model.Count - 1 - random.Next(Math.Min(model.Count, 2000));
                ids.Remove(model[gone].Hash, model[gone].Place);
                model.RemoveAt(gone);
            }

            if (now % 10_000 == 9999)
            {
                ExpireAndCompare(before: now - 5000);
            }
        }

        folder.Delete(recursive: true);
        Assert.True(mode != "refused" || refusals == 1);

        void ExpireAndCompare(long before)
        {
            while (ids.ExpireSome(before))
            {
            }

            var (places, lingering) = (model.ToLookup(each => each.Hash, each => each.Place), 0);
            foreach (var hash in hashes)
            {
                ids.Find(hash, found);
                Assert.Empty(found.Except(places[hash]));
                lingering += found.RemoveAll(place => place.Time < before);
                Assert.Equal(places[hash].Where(place => place.Time >= before), found.OrderBy(place => place.Payer));
            }

            Assert.InRange(lingering, 0, 2500);
        }
    }

    private static Entry EntryOf(EntryWriter writer, (long Time, string Name) each) =>
        writer.Received(each.Time, EntryState.Visible, Encoding.ASCII.GetBytes(each.Name));

    private static List<(long Time, string Name)> Read(EntryReader entries)
    {
        List<(long, string)> read = [];
        foreach (var entry in entries)
        {
            read.Add((entry.Time, Encoding.ASCII.GetString(entry.Other)));
        }

        return read;
    }
}
