-- OSRM's car profile for a delivery van. gpu-sa puts CAR, HEIGHT and WEIGHT above these lines.
package.path = CAR:gsub("[^/\\]*$", "") .. "?.lua;" .. package.path
local car = dofile(CAR)

-- A stop is served from the nearest road on which a truck may start. These are none to stop on.
local function forbids_stopping(way)
  local function has(key)
    local value = way:get_value_by_key(key)
    return value ~= nil and value ~= "no" and value ~= "building_passage"
  end
  local kind = way:get_value_by_key("highway")
  local is_fast = kind == "motorway" or kind == "motorway_link" or kind == "trunk_link"
  return is_fast or has("motorroad") or has("tunnel") or has("bridge")
end

return {
  setup = function()
    local profile = car.setup()
    profile.vehicle_height = HEIGHT
    profile.vehicle_weight = WEIGHT
    return profile
  end,
  process_way = function(profile, way, result, relations)
    car.process_way(profile, way, result, relations)
    if forbids_stopping(way) then
      result.is_startpoint = false
    end
  end,
  process_node = car.process_node,
  process_turn = car.process_turn,
}
