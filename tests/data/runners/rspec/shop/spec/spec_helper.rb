if ENV["COVERAGE"]
  require "simplecov"
  SimpleCov.start { add_filter "spec" }
end
require "shelf"

RSpec.configure do |config|
  note = ->(event) { File.write("hooks.log", "#{event} #{ENV["TEST_ENV_NUMBER"]}\n", mode: "a") }
  config.before(:suite) do
    note.call("up")
    DATABASE.execute("CREATE TABLE stock (shelf, count)")
  end
  config.after(:suite) do
    note.call("down")
    DATABASE.execute("DROP TABLE stock")
  end
  config.around do |example|
    DATABASE.transaction
    example.run
    DATABASE.rollback
  end
end

RSpec.shared_examples "a shelf" do |before|
  (1..8).each do |count|
    it "takes #{count} more" do
      sleep 0.02
      expect { shelf.add(count) }.to change(shelf, :count).from(before).to(before + count)
    end
  end

  it("refuses nothing at all") { expect { shelf.add(0) }.to raise_error(ArgumentError) }
end
